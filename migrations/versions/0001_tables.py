"""Plants, readings with their revisions, balances, findings, runs, maintenance and the mail queue."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

MOMENT = sa.DateTime(timezone=True)


def required(name, kind):
    return sa.Column(name, kind, nullable=False)


def key(name, kind):
    return sa.Column(name, kind, primary_key=True)


def plant(primary_key=False):
    owner = sa.ForeignKey("plants.id", ondelete="CASCADE")
    return sa.Column("plant_id", sa.Integer, owner, nullable=False, primary_key=primary_key)


def value_with_provenance():
    return (
        required("value", sa.Double),
        required("censored", sa.Boolean),
        required("raw", sa.Text),
        required("source", sa.Text),
        required("cell", sa.Text),
        required("source_id", sa.Integer),
        required("run_id", sa.Integer),
    )


def upgrade():
    op.create_table(
        "plants",
        key("id", sa.Integer),
        sa.Column("key", sa.Text, nullable=False, unique=True),
        required("name", sa.Text),
        required("timezone", sa.Text),
        sa.Column("definition", sa.Text),
        sa.Column("fingerprint", sa.Text),
        sa.Column("last_day", sa.Date),
        sa.Column("finished_at", MOMENT),
        sa.Column("succeeded_at", MOMENT),
        sa.Column("summarised_at", MOMENT),
        sqlite_autoincrement=True,  # a new plant must not inherit rows of one that was deleted by hand
    )
    op.create_table(
        "runs",
        key("id", sa.Integer),
        plant(),
        required("started_at", MOMENT),
        sa.Column("finished_at", MOMENT),
        required("outcome", sa.Text),
        sa.Column("problem", sa.Text),
    )
    op.create_index("ix_runs_plant_id", "runs", ["plant_id"])
    op.create_table(
        "sources",
        key("id", sa.Integer),
        plant(),
        required("key", sa.Text),
        sa.Column("fingerprint", sa.Text),
        sa.Column("last_day", sa.Date),
        required("files", sa.JSON),
        required("warnings", sa.JSON),
        sa.UniqueConstraint("plant_id", "key"),
    )
    op.create_table(
        "readings",
        plant(primary_key=True),
        key("day", sa.Date),
        key("variable", sa.Text),
        *value_with_provenance(),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "revisions",
        key("id", sa.Integer),
        plant(),
        required("day", sa.Date),
        required("variable", sa.Text),
        *value_with_provenance(),
        required("replaced_in_run", sa.Integer),
    )
    op.create_index("ix_revisions_plant_id", "revisions", ["plant_id"])
    op.create_table(
        "balances",
        plant(primary_key=True),
        key("balance", sa.Text),
        required("title", sa.Text),
        required("sd", sa.Double),
        required("k", sa.Double),
        required("h", sa.Double),
        required("last_error", sa.Double),
        required("last_cusum", sa.Double),
        required("points", sa.Text),
    )
    op.create_table(
        "instruments",
        plant(primary_key=True),
        key("variable", sa.Text),
        required("label", sa.Text),
        required("unit", sa.Text),
        required("state", sa.Text),
        sa.Column("noise", sa.Double),
        sa.Column("detectable", sa.Double),
        sa.Column("last_day", sa.Date),
    )
    op.create_table(
        "findings",
        plant(primary_key=True),
        key("number", sa.Integer),
        required("kind", sa.Text),
        required("subject", sa.Text),
        required("status", sa.Text),
        required("title", sa.Text),
        required("first_day", sa.Date),
        required("detected_on", sa.Date),
        sa.Column("last_day", sa.Date),
        required("known_until", sa.Date),
        required("summary", sa.Text),
        required("advice", sa.Text),
        required("evidence", sa.JSON),
        required("changed_at", MOMENT),
        sa.Column("mailed_at", MOMENT),
        sa.Column("acknowledged_at", MOMENT),
        sa.Column("note", sa.Text),
    )
    op.create_table(
        "maintenance",
        key("id", sa.Integer),
        plant(),
        required("variable", sa.Text),
        required("kind", sa.Text),
        required("first_day", sa.Date),
        required("last_day", sa.Date),
        required("note", sa.Text),
        required("recorded_at", MOMENT),
        sa.Column("cancelled_at", MOMENT),
    )
    op.create_index("ix_maintenance_plant_id", "maintenance", ["plant_id"])
    op.create_table(
        "mail",
        key("id", sa.Integer),
        plant(),
        required("subject", sa.Text),
        required("recipients", sa.JSON),
        required("accepted", sa.JSON),
        required("queued_at", MOMENT),
        sa.Column("sent_at", MOMENT),
        required("attempts", sa.Integer),
        sa.Column("problem", sa.Text),
        required("message", sa.LargeBinary),
    )
    op.create_index("ix_mail_sent_at", "mail", ["sent_at"])
