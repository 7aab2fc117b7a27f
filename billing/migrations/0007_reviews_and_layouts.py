import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0006_manual_line_withdrawn_by"),
        ("dr_programs", "0006_dated_meters_and_corrections"),
    ]

    operations = [
        migrations.CreateModel(
            name="ChargeCode",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "code",
                    models.SlugField(
                        help_text="For example demand_credit, waiver or manual.",
                        max_length=40,
                        verbose_name="line code",
                    ),
                ),
                ("charge_code", models.CharField(max_length=40)),
            ],
            options={
                "ordering": ["code", "id"],
            },
        ),
        migrations.CreateModel(
            name="EstimateApproval",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("digest", models.CharField(max_length=64)),
                ("by", models.CharField(max_length=200)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="PostingColumn",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "record",
                    models.CharField(
                        choices=[("header", "Header"), ("detail", "Detail"), ("trailer", "Trailer")],
                        default="detail",
                        help_text="A file has one detail record for each line.",
                        max_length=10,
                    ),
                ),
                (
                    "order",
                    models.PositiveSmallIntegerField(
                        default=0, help_text="Equals keep the order in which they were added."
                    ),
                ),
                (
                    "value",
                    models.CharField(
                        choices=[
                            ("text", "Fixed text"),
                            ("batch", "Batch number"),
                            ("posted_on", "Date posted"),
                            ("row", "Row number"),
                            ("statement", "Statement number"),
                            ("kind", "Original or adjustment"),
                            ("account", "Account"),
                            ("customer", "Customer's name"),
                            ("program", "Program"),
                            ("month", "Billing month"),
                            ("starts_on", "Period's first day"),
                            ("ends_on", "Period's last day"),
                            ("charge_code", "Charge code"),
                            ("code", "Firmload's line code"),
                            ("description", "Description"),
                            ("event", "Event's id"),
                            ("quantity", "Quantity"),
                            ("unit", "Unit"),
                            ("rate", "Rate"),
                            ("amount", "Amount"),
                            ("debit_credit", "D for a charge, C for a credit"),
                            ("ledger_account", "Ledger account"),
                            ("paid_by", "Bill or check"),
                            ("due_on", "Check's due date"),
                            ("row_count", "Control total: rows"),
                            ("statement_count", "Control total: statements"),
                            ("total", "Control total: net amount"),
                            ("total_charges", "Control total: charges"),
                            ("total_credits", "Control total: credits"),
                        ],
                        max_length=20,
                    ),
                ),
                ("text", models.CharField(blank=True, max_length=100, verbose_name="heading, or fixed text")),
                (
                    "width",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(1000),
                        ],
                    ),
                ),
                (
                    "decimals",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Usually 2; 3 for a quantity, 7 for a rate.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(9)],
                    ),
                ),
                ("pads_with_zeros", models.BooleanField(default=False, verbose_name="leading zeros")),
            ],
            options={
                "verbose_name": "column",
                "ordering": [
                    models.Case(models.When(record="header", then=0), models.When(record="detail", then=1), default=2),
                    "order",
                    "id",
                ],
            },
        ),
        migrations.CreateModel(
            name="PostingLayout",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "style",
                    models.CharField(
                        choices=[
                            ("comma", "Separated by commas"),
                            ("semicolon", "Separated by semicolons"),
                            ("bar", "Separated by bars"),
                            ("tab", "Separated by tabs"),
                            ("fixed", "Fixed width"),
                        ],
                        default="comma",
                        max_length=10,
                    ),
                ),
                ("has_headings", models.BooleanField(default=False, verbose_name="a row of headings")),
                (
                    "date_style",
                    models.CharField(
                        choices=[
                            ("YYYY-MM-DD", "YYYY-MM-DD"),
                            ("YYYYMMDD", "YYYYMMDD"),
                            ("MM/DD/YYYY", "MM/DD/YYYY"),
                            ("MMDDYYYY", "MMDDYYYY"),
                            ("MMDDYY", "MMDDYY"),
                            ("DD.MM.YYYY", "DD.MM.YYYY"),
                            ("DD/MM/YYYY", "DD/MM/YYYY"),
                        ],
                        default="YYYY-MM-DD",
                        max_length=10,
                    ),
                ),
                (
                    "sign_style",
                    models.CharField(
                        choices=[
                            ("leading", "Minus before: 12.50 and -12.50"),
                            ("signed", "Sign before: +12.50 and -12.50"),
                            ("trailing", "Minus after: 12.50 and 12.50-"),
                            ("parentheses", "Parentheses: 12.50 and (12.50)"),
                            ("cr", "CR after: 12.50 and 12.50CR"),
                            ("overpunch", "In the last digit, as COBOL has it: 125{ and 125}"),
                            ("none", "No sign, with a column that says D or C"),
                        ],
                        default="leading",
                        max_length=12,
                    ),
                ),
                ("credits_are_positive", models.BooleanField(default=False, help_text="Charges are then negative.")),
                (
                    "implies_decimal_point",
                    models.BooleanField(
                        default=False, help_text="$12.50 is then written as 1250.", verbose_name="no decimal point"
                    ),
                ),
                (
                    "skips_zero_lines",
                    models.BooleanField(
                        default=False,
                        help_text="Some such lines give the billing system kW.",
                        verbose_name="leave out lines of $0",
                    ),
                ),
                (
                    "skips_checks",
                    models.BooleanField(
                        default=False,
                        help_text="The report Checks due lists them.",
                        verbose_name="leave out lines paid by check",
                    ),
                ),
                ("has_windows_line_ends", models.BooleanField(default=True, verbose_name="Windows line ends")),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Spreadsheet",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
                ("file", models.FileField(max_length=200, upload_to="spreadsheets/%Y-%m/")),
                ("options", models.JSONField(blank=True, default=dict)),
                ("at", models.DateTimeField()),
                ("by", models.CharField(max_length=200)),
                (
                    "entered",
                    models.CharField(
                        blank=True, help_text="What it entered. Empty until it is confirmed.", max_length=200
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="import",
            name="billed_months",
            field=models.JSONField(blank=True, default=list, help_text="Issued months whose values it changes."),
        ),
        migrations.AddField(
            model_name="import",
            name="may_correct",
            field=models.BooleanField(
                blank=True,
                help_text="Whether its author's role may change billed values. Null if it has no person.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="postingbatch",
            name="layout",
            field=models.JSONField(
                blank=True,
                help_text="Its layout as it then was, or {} for Firmload's own. Null for a batch of format version 1.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="savedmapping",
            name="is_for_records",
            field=models.BooleanField(
                default=False,
                editable=False,
                help_text="It is for a spreadsheet of contracts and the like, not for readings.",
            ),
        ),
        migrations.AddField(
            model_name="statement",
            name="attention",
            field=models.PositiveSmallIntegerField(
                choices=[(0, "Nothing unusual"), (1, "Routine findings"), (2, "To review"), (3, "Penalty")],
                default=0,
                help_text="How closely it should be read before it is issued.",
            ),
        ),
        migrations.AddField(
            model_name="statement",
            name="oddities",
            field=models.JSONField(
                default=list, help_text="What was unusual in its total or its load when it was settled."
            ),
        ),
        migrations.AlterField(
            model_name="import",
            name="reason",
            field=models.CharField(
                blank=True,
                help_text="For readings that a person entered, estimated or changed after billing.",
                max_length=500,
            ),
        ),
        migrations.AddIndex(
            model_name="statement",
            index=models.Index(
                condition=models.Q(("status", "draft")), fields=["attention", "month"], name="drafts_to_review"
            ),
        ),
        migrations.AddField(
            model_name="chargecode",
            name="program",
            field=models.ForeignKey(
                blank=True,
                help_text="Leave empty for every program.",
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="dr_programs.program",
            ),
        ),
        migrations.AddField(
            model_name="estimateapproval",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="dr_programs.contract"
            ),
        ),
        migrations.AddField(
            model_name="postingcolumn",
            name="layout",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="columns", to="billing.postinglayout"
            ),
        ),
        migrations.AddField(
            model_name="chargecode",
            name="layout",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="codes", to="billing.postinglayout"
            ),
        ),
    ]
