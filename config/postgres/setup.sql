-- Creates the database, its owner and the read-only role for dashboards. Run it once as a superuser with
-- psql 15 or later, with DB_PASSWORD and READER_PASSWORD in the environment.
-- At each start, the service lets offbalance_reader read the dashboard_* views, and nothing else.
\set ON_ERROR_STOP on
\getenv db_password DB_PASSWORD
\getenv reader_password READER_PASSWORD

BEGIN;
CREATE ROLE offbalance LOGIN PASSWORD :'db_password';
CREATE ROLE offbalance_reader LOGIN PASSWORD :'reader_password';
ALTER ROLE offbalance_reader SET default_transaction_read_only = on;
ALTER ROLE offbalance_reader SET statement_timeout = '60s';
COMMIT;

CREATE DATABASE offbalance OWNER offbalance ENCODING 'UTF8' TEMPLATE template0;
REVOKE ALL ON DATABASE offbalance FROM PUBLIC;
GRANT CONNECT ON DATABASE offbalance TO offbalance_reader;
