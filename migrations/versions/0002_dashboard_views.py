"""The views that dashboards read, on PostgreSQL.

Each day also comes as the plant's local midnight, since Grafana shifts a bare date outside UTC.
"""

from alembic import op

revision = "0002"
down_revision = "0001"


def midnight(day):
    return f"({day})::timestamp AT TIME ZONE p.timezone"


VIEWS = {
    "dashboard_plants": """
        SELECT p.key AS plant, p.name, p.timezone, p.last_day,
               (now() AT TIME ZONE p.timezone)::date - p.last_day AS data_age_days,
               p.succeeded_at AS last_success,
               (SELECT count(*) FROM findings f WHERE f.plant_id = p.id AND f.status = 'open')
                   AS open_findings,
               (SELECT count(*) FROM mail m WHERE m.plant_id = p.id AND m.sent_at IS NULL) AS mail_waiting
        FROM plants p""",
    "dashboard_balances": """
        SELECT p.key AS plant, b.balance, b.title, b.sd, b.k, b.h, b.last_error, b.last_cusum
        FROM balances b JOIN plants p ON p.id = b.plant_id""",
    "dashboard_balance_days": f"""
        SELECT p.key AS plant, b.balance, b.title, (point ->> 0)::date AS day,
               {midnight("(point ->> 0)::date")} AS time,
               (point ->> 1)::float8 AS error,
               (point ->> 2)::float8 AS cusum_upper, (point ->> 3)::float8 AS cusum_lower, b.h
        FROM balances b JOIN plants p ON p.id = b.plant_id
        CROSS JOIN LATERAL jsonb_array_elements(b.points::jsonb) AS point""",
    "dashboard_findings": f"""
        SELECT p.key AS plant, p.name, f.number, f.kind, f.status, f.title, f.summary, f.advice,
               f.evidence -> 'suspects' -> 0 ->> 'variable' AS variable,
               (f.evidence -> 'suspects' -> 0 ->> 'bias')::float8 AS bias,
               f.first_day, f.detected_on, f.last_day,
               {midnight("f.first_day")} AS time,
               coalesce({midnight("f.last_day + 1")}, now()) AS time_end,
               f.acknowledged_at, f.note
        FROM findings f JOIN plants p ON p.id = f.plant_id
        WHERE f.status <> 'withdrawn'""",
    "dashboard_instruments": """
        SELECT p.key AS plant, i.variable, i.label, i.unit, i.state, i.noise, i.detectable, i.last_day
        FROM instruments i JOIN plants p ON p.id = i.plant_id""",
    "dashboard_readings": f"""
        SELECT p.key AS plant, r.variable, r.day, {midnight("r.day")} AS time, r.value, r.censored
        FROM readings r JOIN plants p ON p.id = r.plant_id""",
    "dashboard_maintenance": f"""
        SELECT p.key AS plant, m.variable, m.kind, m.note, m.first_day, m.last_day,
               {midnight("m.first_day")} AS time, {midnight("m.last_day + 1")} AS time_end
        FROM maintenance m JOIN plants p ON p.id = m.plant_id
        WHERE m.cancelled_at IS NULL""",
}


def upgrade():
    if op.get_bind().dialect.name == "postgresql":
        for name, query in VIEWS.items():
            op.execute(f"CREATE VIEW {name} AS {query}")
