"""Alembic's entrance. gearcert hands it a connection that already holds the writers' lock."""

from alembic import context

from gearcert.store.models import Base

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    render_as_batch=True,
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()
