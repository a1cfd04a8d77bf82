"""Stocks sellers and makes their sponsored campaigns through the API."""

from tests.ads.builders import answer, balance, grant

CAMPAIGNS = "/employers/sponsored/campaigns"
TEAM = "/team/sponsored/campaigns"


class Seller:
    """A company with credits. `client` is signed in as it, and `admin` stocks the catalogue."""

    def __init__(self, admin, client, company, credits=1000):
        self.admin, self.client, self.company = admin, client, company
        if credits:
            grant(admin, company, credits)

    def stock(self, *product_ids, **fields):
        """Puts these products in the catalogue as its own, with any categories that they name."""
        for category in fields.get("categoryIds", ()):
            saved = self.admin.put(f"/host/catalog/categories/{category}", json={"name": category})
            assert saved.status_code in (200, 201), saved.text
        for id in product_ids:
            product = {"name": id, "companyId": self.company} | fields
            saved = self.admin.put(f"/host/catalog/products/{id}", json=product)
            assert saved.status_code in (200, 201), saved.text

    def draft(self, *product_ids, **fields):
        """Stocks those of the products that the catalogue lacks."""
        for id in product_ids:
            if self.admin.get(f"/host/catalog/products/{id}").status_code == 404:
                self.stock(id)
        campaign = {"name": "Spring", "productIds": product_ids, "bid": 1, "totalBudget": 100}
        return answer(self.client.post(CAMPAIGNS, json=campaign | fields), 201)

    def start(self, *product_ids, **fields):
        return answer(self.act(self.draft(*product_ids, **fields), "start"))

    def act(self, campaign, action):
        """The response, which may be a refusal."""
        return self.client.post(f"{CAMPAIGNS}/{campaign['id']}/{action}")

    def edit(self, campaign, **fields):
        """The response, which may be a refusal."""
        return self.client.patch(f"{CAMPAIGNS}/{campaign['id']}", json=fields)

    def read(self, campaign):
        return answer(self.client.get(f"{CAMPAIGNS}/{campaign['id']}"))

    def balance(self):
        """Its available, reserved and consumed credits."""
        return balance(self.client)
