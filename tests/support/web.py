"""The web app on a test site, with a client for each role."""

import re

from fastapi.testclient import TestClient

from gearcert.access import accounts, credentials, logins
from gearcert.access.roles import Role
from gearcert.web.app import create_app
from gearcert.web.request_context import SESSION_COOKIE


class Client(TestClient):
    def submit(self, path, files=None, follow_redirects=True, **fields):
        """Send a form as a page of ours would."""
        token = re.search(r'name="csrf" value="(\w+)"', self.get("/login").text)[1]
        return self.post(path, data=fields | {"csrf": token}, files=files, follow_redirects=follow_redirects)


class Web:
    def __init__(self, plant):
        self.plant = plant
        self.app = create_app(plant.site, plant.database)

    def anonymous(self, **options):
        return Client(self.app, **options)

    def logged_in(self, role, customer=None):
        """Its name is "Test ROLE". The customer must be registered."""
        with self.plant.database.writing() as session:
            login = f"{role}{customer or ''}".lower()
            known = [user for user in accounts.users(session) if user.login == login]
            user = (
                known[0]
                if known
                else accounts.add_user(session, login, f"Test {role}", Role(role), customer, actor="test")
            )
        return Client(self.app, cookies={SESSION_COOKIE: logins.open_session(self.plant.database, user, "test", 1)})

    def with_token(self, role="viewer", name=None):
        with self.plant.database.writing() as session:
            secret = credentials.create_token(session, name or role, Role(role), actor="test")
        return Client(self.app, headers={"Authorization": f"Bearer {secret}"})
