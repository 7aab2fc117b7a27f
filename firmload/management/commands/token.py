from typing import Any

from django.contrib.auth.models import User
from django.core.management.base import CommandError
from django.utils import timezone

from dr_programs.templatetags.figures import local
from firmload.api.tokens import make_token, revoke_token
from firmload.management.base import COMMAND_LINE, DatabaseCommand
from firmload.models import Token


class Command(DatabaseCommand):
    help = "Makes, lists and revokes API tokens."

    def add_arguments(self, parser: Any) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        make = actions.add_parser("make", help="print a new token, which cannot be shown again")
        make.add_argument("login", help="the login whose role it acts with")
        make.add_argument("--name", required=True, help="what will use it")
        actions.add_parser("list", help="list every token, with its id")
        actions.add_parser("revoke", help="stop a token for good").add_argument("id", type=int)

    def handle(self, *args: Any, **options: Any) -> None:
        match options["action"]:
            case "make":
                self._make(options["login"], options["name"])
            case "revoke":
                self._revoke(options["id"])
            case _:
                self._list()

    def _make(self, login: str, name: str) -> None:
        if not (user := User.objects.filter(username=login).first()):
            raise CommandError(f"There is no login named '{login}'.")
        _, secret = make_token(user, name=name, at=timezone.now(), by=COMMAND_LINE)
        self.stdout.write(secret)

    def _revoke(self, token_id: int) -> None:
        if not (token := Token.objects.filter(pk=token_id).first()):
            raise CommandError(f"There is no token {token_id}. `firmload token list` gives the ids.")
        revoke_token(token, at=timezone.now(), by=COMMAND_LINE)
        self.stdout.write(f"Revoked {token}.")

    def _list(self) -> None:
        for token in Token.objects.select_related("user").order_by("pk"):
            use = f"last used {local(token.used_at)}" if token.used_at else "never used"
            state = f"revoked {local(token.revoked_at)}" if token.revoked_at else use
            self.stdout.write(f"{token.pk}\t{token}\t{state}")
