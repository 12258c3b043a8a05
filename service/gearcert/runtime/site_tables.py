"""A site's tolerance tables, for the commands that work without a site too."""

from contextlib import closing

from sqlalchemy import inspect
from sqlalchemy.exc import DBAPIError

from gearcert.quality.audit.site_check import reading_untouched
from gearcert.site import Site
from gearcert.standards.tables import Tables
from gearcert.store.database import Database
from gearcert.store.models import TableVersion
from gearcert.store.tolerance_tables import tables_in_force


def tables_of(site: Site) -> Tables:
    """Return the tables in force, or none if the site has no database. Nothing is created or upgraded."""
    with closing(Database(site.database_url)) as database:
        try:
            with reading_untouched(database) as session:
                if session is None or not inspect(session.connection()).has_table(TableVersion.__tablename__):
                    return ()
                return tables_in_force(session)
        except DBAPIError as error:
            raise database.explain(error) from None
