"""Posting back what the console shows."""


def as_shown(response):
    """The fields of a record's form and its inlines, as a browser would send them untouched."""
    forms = [response.context["adminform"].form]
    for inline in response.context["inline_admin_formsets"]:
        forms += [inline.formset.management_form, *inline.formset]
    values = {field.html_name: (field.field.widget, field.value()) for form in forms for field in form}
    return {
        name: "on" if value is True else widget.format_value(value) or ""
        for name, (widget, value) in values.items()
        if value is not None and value is not False
    }
