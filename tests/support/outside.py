"""What a plant does to the certificates that people outside see."""

from gearcert.domain.person import Person
from gearcert.pipeline.certificates import lot_issuing
from gearcert.pipeline.certificates.lot_selection import LotSelection
from gearcert.pipeline.certificates.withdrawing import withdraw_certificate
from gearcert.quality.registers.customers import customer_with_fields, save_customers
from gearcert.store.certificates import certificate_numbered
from gearcert.store.models import Certificate


def register(plant, code, **fields):
    with plant.database.writing() as session:
        save_customers(session, plant.site, [customer_with_fields(session, {"code": code, **fields})], actor="test")


def numbers(plant):
    return plant.rows(Certificate.number)


def certify_lot(plant, **selection):
    with plant.database.writing() as session:
        certificate, _ = lot_issuing.certify(session, plant.site, LotSelection(**selection))
    plant.work()
    return certificate.number


def withdraw(plant, number):
    with plant.database.writing() as session:
        certificate = certificate_numbered(session, number)
        withdraw_certificate(session, plant.site, certificate, Person("QE-1", "test"), "dropped on the floor")
