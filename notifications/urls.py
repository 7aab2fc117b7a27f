from django.urls import path

from notifications.views import twilio
from notifications.views.notice import notice_page

urlpatterns = [
    path("n/<str:token>/", notice_page, name="notice"),
    path("twilio/status/<int:delivery_id>/<uuid:key>/", twilio.status, name="twilio_status"),
    path("twilio/keypress/<int:delivery_id>/<uuid:key>/", twilio.keypress, name="twilio_keypress"),
    path("twilio/reply/", twilio.reply, name="twilio_reply"),
]
