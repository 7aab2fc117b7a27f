"""What a person does on any page."""


def press(page, name):
    page.get_by_role("button", name=name).click()


def follow(page, name, **options):
    page.locator("#content, main").get_by_role("link", name=name, **options).first.click()
