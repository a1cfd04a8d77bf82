"""A live journey, runs in bulk, and one checked pass of `feed_follow` over those that are due."""

from handbill_tools.bench.harness import FunctionProcess, check
from handbill_tools.local.events import schedule_event
from handbill_tools.local.inline import InlineSystem
from handbill_tools.tour.guide import ADMIN, Guide, bearer

FUNCTION = "feed_follow"
JOURNEYS = "/api/admin/journeys"
MESSAGE = {"id": "hello", "type": "message", "title": "Hello", "message": "{{ event.cartId }}"}
WAIT = {"id": "rest", "type": "wait", "minutes": 1440}

ADD_RUNS = """
INSERT INTO journey_runs (journey_id, version_id, user_id, step, due_at, event, triggered_at,
  entered_at)
SELECT id, version_id, 'user-' || n, 'hello',
  now() + make_interval(days => CAST(:days AS int), secs => n / 1000.0),
  jsonb_build_object('cartId', 'cart-' || n, 'subtotal', 4200, 'currency', 'USD'), now(), now()
FROM journeys, generate_series(CAST(:start AS int), CAST(:stop AS int) - 1) AS n"""
COUNT_DELIVERIES = """
SELECT count(*), count(DISTINCT round) FILTER (WHERE status = 'WAITING' AND data IS NOT NULL),
  (SELECT count(*) FROM journey_runs WHERE status = 'ACTIVE' AND due_at <= now())
FROM deliveries"""


def activate(system: InlineSystem, *steps: object) -> None:
    """It has exit events of both logs, so that each batch must look for unread ones."""
    token = system.token(**ADMIN)
    trigger, exits = {"event": "cart.abandoned"}, ["order.placed", "Checkout Started"]
    body = {"name": "Cart", "trigger": trigger, "exitOn": exits, "steps": steps}
    id = Guide(system.client, token).create(JOURNEYS, body)["id"]
    answer = system.client.post(f"{JOURNEYS}/{id}/activate", json={}, headers=bearer(token))
    check("the activation", answer.status_code, 200)
    system.run_job("feed_catch_up")


def step(process: FunctionProcess, due: int) -> list[float]:
    """Calls the function as often as its own nudges would, and gives the time in all."""
    total, stepped = 0.0, 0
    while stepped < due:
        [seconds], [answer] = process.invoke([schedule_event(FUNCTION)])
        if not answer.get("runs_stepped"):
            break
        total, stepped = total + seconds, stepped + answer["runs_stepped"]
    check("the runs stepped", stepped, due)
    return [total]
