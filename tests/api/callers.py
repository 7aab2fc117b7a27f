"""A client that holds a token, and reads the API's answers."""

from django.test import Client

from firmload.api.tokens import make_token
from tests.support.world import by


class Caller:
    def __init__(self, user=None):
        self.user = user
        self.secret = user and make_token(user, name="tests", **by())[1]
        self.client = Client(headers={"Authorization": f"Bearer {self.secret}"} if user else {})

    def send(self, method, path, body=None, **headers):
        """A GET's body is its query. One with a `file` is sent as a form."""
        address = path if path.startswith("http") else f"/api/v1/{path}"
        if method == "GET":
            return self.client.get(address, body, headers=headers)
        if isinstance(body, dict) and hasattr(body.get("file"), "read"):
            body["file"].seek(0)
            return self.client.post(address, body, headers=headers)
        request = getattr(self.client, method.lower())
        return request(address, body or {}, content_type="application/json", headers=headers)

    def get(self, path, **query):
        return succeeded(self.send("GET", path, query or None))

    def rows(self, path, **query):
        return self.get(path, **query)["results"]

    def post(self, path, **body):
        return succeeded(self.send("POST", path, body))

    def patch(self, path, **body):
        return succeeded(self.send("PATCH", path, body))

    def refused(self, path, status=409, method="POST", **body):
        response = self.send(method, path, body)
        assert response.status_code == status, response.content
        return response.json()["errors"]


def succeeded(response):
    assert response.status_code < 300, response.content
    return response.json() if response.status_code != 204 else None
