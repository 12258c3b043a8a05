"""Opening a site for work. Every entrance comes through here, so that a damaged site stops and never starts anew."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from gearcert.quality.audit.site_check import DamagedSiteError, reading_untouched, require_whole
from gearcert.runtime import config_sync, release_settings
from gearcert.site import Site
from gearcert.store import schema
from gearcert.store.audit import current_user
from gearcert.store.database import Database
from gearcert.store.models import Event


def require_sound(site: Site, database: Database) -> None:
    """Raise `SiteError` if the site has lost history or its settings. No database is created or upgraded."""
    try:
        require_whole(site, database)
        require_settings(site, database)
    except DBAPIError as error:
        raise database.explain(error) from None


def require_settings(site: Site, database: Database) -> None:
    """Raise `SiteError` if the settings file is lost. Only the service's own folder needs one."""
    if not site.has_settings:
        with reading_untouched(database) as session:
            if session and (database.is_sqlite or config_sync.is_service_folder(session, site)):
                release_settings.require_not_lost(session, site)


def open_sound_site() -> Site:
    """Check the site that the environment names, and only then create the folders and files that it lacks."""
    site = Site.read()
    with closing(Database(site.database_url)) as database:
        require_sound(site, database)
    return site.create_missing()


@contextmanager
def open_for_command(*, despite: tuple[type[DamagedSiteError], ...] = ()) -> Iterator[tuple[Site, Database]]:
    """Check the site, upgrade its database, and yield both, with the settings that a command must use.

    A command that deals with some kind of damage names it in `despite`. It then gets the site exactly as it is.
    """
    try:
        site = open_sound_site()
    except despite:
        site = Site.read()
        with closing(Database(site.database_url)) as database:
            yield site, database
        return
    with closing(Database.of(site)) as database:
        try:
            schema.upgrade(database)
            site = with_settings_in_force(site, database)
        except DBAPIError as error:
            raise database.explain(error) from None
        yield site, database


def with_settings_in_force(site: Site, database: Database, *, even_at_home: bool = False) -> Site:
    """Return the site with its service's published settings, or else with its own, which are put on record."""
    site = config_sync.with_published_settings(site, database, even_at_home=even_at_home)
    if site.remote_setup:
        return site
    with database.reading() as session:
        # A mere look at a new site must not begin a history, since no backup could then be restored onto it.
        has_history = session.scalar(select(Event.id).limit(1)) is not None
    return release_settings.record_for_command(site, database, current_user()) if has_history else site
