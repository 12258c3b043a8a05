"""The customer register, filled from a list or one customer at a time. Each change makes a new version."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from gearcert.common.errors import InputError
from gearcert.common.text import listed, optional_reason, quoted
from gearcert.pipeline.certificates.rechecking import recheck_release_queue
from gearcert.pipeline.delivery.planning import find_customer, plan_for_new_customers
from gearcert.quality.registers.part_import import Effect
from gearcert.readers.formats.excel.workbook import check_cell
from gearcert.readers.header.vocabulary import fold
from gearcert.readers.lists.listing import Block, ListError, Listing, ListRow, read_list
from gearcert.site import Site
from gearcert.store import codec
from gearcert.store.audit import append
from gearcert.store.customer_terms import FIELD_BY_TITLE, FIELDS, Customer
from gearcert.store.customers import customer_in_force, customer_key
from gearcert.store.models import CustomerVersion


@dataclass(frozen=True)
class CustomerChange:
    """What saving one customer does to the register."""

    customer: Customer
    effect: Effect
    differences: dict[str, tuple[str, str]]
    """This holds the old and the new text of each field that differs."""


def all_customers(session: Session) -> list[Customer]:
    """Return the newest version of every customer."""
    versions = session.scalars(select(CustomerVersion).order_by(CustomerVersion.key, CustomerVersion.version))
    return [Customer.of(version) for version in {version.key: version for version in versions}.values()]


def customer_with_fields(session: Session, fields: Mapping[str, str]) -> Customer:
    """Return the customer with the code in `fields`, new or registered, with those fields set.

    Fields that are not named keep their values. Nothing is saved.
    """
    customer = _registered_or_blank(session, fields.get("code", ""))
    for key, text in fields.items():
        if key not in FIELDS:
            raise InputError(f"a customer has no field {quoted(key)}", f"Use {listed(FIELDS)}.")
        if key == "code":
            continue
        try:
            customer = customer.with_field(key, text)
        except InputError as error:
            raise InputError(error.cause, error.remedy, place=key) from None
    customer.check()
    return customer


def _registered_or_blank(session: Session, code: str) -> Customer:
    if registered := find_customer(session, code):
        return registered
    return Customer("", "").with_field("code", code).with_field("name", "")


def read_customers(session: Session, data: bytes, encoding: str | None = None) -> tuple[list[Customer], list[str]]:
    """Return the customers in a list, and notes about it. Raise `ListError` with every problem."""
    needs = 'The heading needs "code" and at least one of "name", "email" and "delivery".'
    listing = read_list(data, _is_heading, needs, encoding=encoding, of_words=True)
    customers: dict[str, Customer] = {}
    for block in listing.blocks:
        columns = _column_indexes(block, listing)
        for row in block.rows:
            if customer := _read_row(session, block, row, columns, listing):
                try:
                    key = customer_key(customer.code)
                    customers[key] = _merge_rows(customers.get(key), customer)
                except InputError as error:
                    listing.problems.append(block.problem(error.cause, error.remedy, row))
    if listing.problems:
        raise ListError(listing.problems)
    return list(customers.values()), listing.notes


def _is_heading(cells: list[str]) -> bool:
    known = {FIELD_BY_TITLE.get(fold(cell)) for cell in cells}
    return "code" in known and bool(known & {"name", "email", "delivery"})


def _column_indexes(block: Block, listing: Listing) -> dict[str, int]:
    """Return the column of each field, and add the heading's problems and notes to `listing`."""
    columns: dict[str, int] = {}
    for index, title in enumerate(block.heading.cells):
        key = FIELD_BY_TITLE.get(fold(title))
        if key in columns:
            listing.problems.append(block.problem(f"two columns give the {key}", "Keep one.", block.heading, index))
        elif key:
            columns[key] = index
        elif title:
            listing.notes.append(f"Passed over the column {quoted(title)}.")
    return columns


def _read_row(
    session: Session, block: Block, row: ListRow, columns: dict[str, int], listing: Listing
) -> Customer | None:
    """Return the row's customer, or add its problems to `listing` and return None."""
    customer = Customer("?", "?")  # a stand-in, so that the other cells are checked even if the code is wrong
    problems_before = len(listing.problems)
    for key in sorted(columns, key=list(FIELDS).index):
        text = row.cells[columns[key]]
        try:
            check_cell(text)
            customer = _registered_or_blank(session, text) if key == "code" else customer.with_field(key, text)
        except InputError as error:
            listing.problems.append(block.problem(error.cause, error.remedy, row, columns[key]))
    return customer if len(listing.problems) == problems_before else None


def _merge_rows(earlier: Customer | None, customer: Customer) -> Customer:
    """Merge a customer with its earlier row, if any, and check it. A customer may have a row for each recipient."""
    if earlier:
        recipients = tuple(dict.fromkeys(earlier.delivery.recipients + customer.delivery.recipients))
        customer = _with_recipients(customer, recipients)
        if _with_recipients(earlier, recipients) != customer:
            raise InputError(
                f"an earlier row has other details for {quoted(customer.code)}", "Only their addresses may differ."
            )
    customer.check()
    return customer


def _with_recipients(customer: Customer, recipients: tuple[str, ...]) -> Customer:
    return replace(customer, delivery=replace(customer.delivery, recipients=recipients))


def plan_customer_changes(session: Session, customers: Iterable[Customer]) -> list[CustomerChange]:
    """Return what saving these customers would change, without saving them."""
    changes = []
    for customer in customers:
        old = find_customer(session, customer.code)
        before = (old or Customer(customer.code, "")).texts()
        differences = {key: (before[key], text) for key, text in customer.texts().items() if text != before[key]}
        if old is None:
            effect = Effect.NEW
        elif differences:
            effect = Effect.CHANGED
        else:
            effect = Effect.UNCHANGED
        changes.append(CustomerChange(customer, effect, differences))
    return changes


def save_customers(
    session: Session, site: Site, customers: Iterable[Customer], *, actor: str, reason: str = ""
) -> list[CustomerChange]:
    """Store a version of each new or changed customer, then release and deliver what waited for them."""
    changes = plan_customer_changes(session, customers)
    for change in changes:
        if change.effect is Effect.UNCHANGED:
            continue
        customer = change.customer
        old = customer_in_force(session, customer.code)
        columns = vars(customer) | {"delivery": codec.dump(customer.delivery)}
        version = CustomerVersion(key=customer_key(customer.code), version=old.version + 1 if old else 1, **columns)
        append(
            session,
            version,
            "customer changed" if old else "customer registered",
            actor=actor,
            reason=optional_reason(reason),
        )
    recheck_release_queue(session, site)
    plan_for_new_customers(session)
    return changes


def require_unregistered(session: Session, code: str) -> None:
    """Raise `InputError` if the code is taken, so that a form for a new customer cannot overwrite another."""
    if customer_in_force(session, code):
        raise InputError(f"{quoted(code)} is registered already", "Open it from the list to change it.")
