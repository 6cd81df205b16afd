from tests.store.databases import connection, database_url

__all__ = ["connection", "database_url"]
