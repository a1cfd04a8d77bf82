from contextlib import suppress

import pytest
from click import ClickException

from handbill.kit import aws, outbound
from handbill.kit.auth import jwks
from handbill.kit.errors import Unavailable
from handbill.messaging.providers.google_sign_in import SignInError, service_account
from handbill.subscriptions.gateways import stripe
from handbill.subscriptions.gateways.protocol import Refused
from handbill_tools.cloud.stack import deployed_stack
from handbill_tools.local.gateway import Response, json_response
from handbill_tools.local.http_server import HttpServer


@pytest.mark.parametrize("client", ["outbound", "jwks", "stripe", "google", "aws", "operator"])
def test_each_http_client_names_handbill(system, configure, client):
    agents = []

    def refuse(request):
        agents.append(request.header("user-agent"))
        if client == "operator":
            return Response(403, [], b"<Response><Error><Code>No</Code></Error></Response>")
        return json_response({"error": {"message": "No"}}, 400)

    refusals = suppress(Refused, Unavailable, SignInError, ClickException)
    with HttpServer(0) as server, server.serving(refuse), refusals:
        if client == "outbound":
            outbound.call("POST", server.url, json={}, headers={"authorization": "Bearer a"})
        elif client == "jwks":
            jwks.find(server.url, None, "RS256")
        elif client == "stripe":
            configure(STRIPE_API_URL=server.url)
            stripe.poll("cs_1")
        elif client == "google":
            keys = system.providers.fcm.keys
            service_account(keys["client_email"], keys["private_key"], server.url).access_token()
        elif client == "operator":
            configure(AWS_ENDPOINT_URL=server.url)
            with deployed_stack("shop", "us-east-1", None):
                pass
        else:
            configure(AWS_ENDPOINT_URL=server.url)
            with aws.errors_as_unavailable("queue"):
                aws.client("sqs").list_queues()
    [agent] = agents
    assert "Handbill" in agent
