import pytest

from gearcert import InputError
from gearcert.quality.registers.customers import all_customers, customer_with_fields, read_customers, save_customers
from gearcert.site.addresses import parse_addresses
from gearcert.store.customer_terms import Customer
from gearcert.store.models import CustomerVersion
from support.exports import good
from support.plant import gearcert, gearcert_json

LIST = "code,name,email,delivery\n007,Mühle,qs@example.com,automatic\nB,Bee,,manual\n"


def load(plant, data):
    with plant.database.writing() as session:
        found, _ = read_customers(session, data if isinstance(data, bytes) else data.encode())
        effects = [change.effect for change in save_customers(session, plant.site, found, actor="test")]
        return effects, all_customers(session)


@pytest.mark.parametrize(
    "data",
    [
        LIST,
        LIST.encode("utf-16"),
        "Kundenliste\r\n\r\nKunden-Nr.;Firma;E-Mail;Versand;Telefon\r\n"
        "007;Mühle;QS <qs@Example.com>;Automatisch;1\r\nB;Bee;;;\r\n".encode("cp1252"),
    ],
    ids=range(3),
)
def test_a_list_is_read_as_people_keep_it(plant, data):
    found = [(c.code, c.name, c.delivery.recipients, c.delivery.automatic) for c in load(plant, data)[1]]
    assert found == [("007", "Mühle", ("qs@example.com",), True), ("B", "Bee", (), False)]


def test_only_a_change_makes_a_version_and_absent_columns_keep_their_values(any_plant):
    load(any_plant, "code,name,release\nB,Bee,manual\n")
    effects, (_, bee) = load(any_plant, LIST)
    assert (effects, bee.manual_release) == (["new", "unchanged"], True)
    assert load(any_plant, "code,email\nb,x@example.com\nB,y@example.com\n")[1][1].delivery.recipients == (
        "x@example.com",
        "y@example.com",
    )
    assert any_plant.rows(CustomerVersion.id, CustomerVersion.key, CustomerVersion.version)[-1] == (3, "b", 2)


def test_every_wrong_row_is_told_and_nothing_is_imported(plant):
    with pytest.raises(
        InputError,
        match=r"(?s)row 4, column C.*not a valid e-mail.*row 5, column D.*automatic or manual"
        r".*row 6.*needs an address.*row 7.*other details",
    ):
        load(
            plant,
            LIST
            + "C1,Cee,nobody,manual\nD1,Dee,d@example.com,often\nE1,Eee,,automatic\n007,Other,o@example.com,manual\n",
        )
    assert plant.count(CustomerVersion) == 0


@pytest.mark.parametrize(
    "text", ["a@example.com\r\nBcc: b@example.com", "a@", "a b@example.com", "ä@example.com", "a@exa..com"]
)
def test_nothing_but_addresses_becomes_a_recipient(text):
    with pytest.raises(InputError, match="not a valid e-mail address"):
        parse_addresses(text)


def test_a_customers_texts_read_back_as_the_same_customer(plant):
    stated = {"code": "A", "email": "a@example.com", "channels": "link + folder", "folder": "out/A", "attach": "Q-DAS"}
    stated |= {
        "messages": "per lot",
        "decision_rule": "guarded",
        "guard_band": "0,83",
        "certificate_type": "3.1",
        "language": "de",
    }
    with plant.database.reading() as session:
        customer = customer_with_fields(session, stated)
        assert (customer.guard_band, customer.delivery.channels, customer.delivery.attach) == (
            0.83,
            ("folder", "link"),
            ("dfq",),
        )
        assert customer_with_fields(session, customer.texts()) == customer != Customer("A", "A")


def test_the_commands_import_set_and_list_and_a_change_reaches_the_queue(plant, tmp_path):
    (tmp_path / "list.csv").write_text(LIST, "utf-8")
    assert "007: new" in gearcert("customers", "import", tmp_path / "list.csv", "--dry-run").stdout
    assert gearcert("customers", "set", "B", "release=manual").returncode == 0
    assert [each["code"] for each in gearcert_json("customers")] == ["B"]
    plant.take("a.csv", good(customer="b"))
    assert len(plant.inspections(waiting=True)) == 1
    assert "manual → automatic" in gearcert("customers", "set", "B", "release=automatic").stdout
    assert plant.inspections(waiting=True) == []
