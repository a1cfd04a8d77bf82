"""The `handbill` command. Each subcommand imports its own code, so `token` starts quickly."""

import json
import logging
import signal
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import click

from handbill_tools.local.errors import RunnerError

data_option = click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default=".handbill",
    metavar="DIR",
    help="The folder for the stores, keys and logs.",
)
region_option = click.option("--region", help="The stack's AWS region.")
profile_option = click.option("--profile", help="The AWS profile to act as.")


def _check_stack(stack: str | None, region: str | None, profile: str | None) -> None:
    """An unset shell variable must not turn a command for a stack into one for this machine."""
    if stack == "":
        raise click.UsageError("--stack needs a name.")
    if stack is None and (region or profile):
        raise click.UsageError("--region and --profile need --stack.")


class PlainFailures(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except RunnerError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=PlainFailures, context_settings={"show_default": True})
@click.version_option(package_name="handbill")
def main() -> None:
    """Run Handbill on this machine. Only a command given --stack reaches an AWS account."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("handbill_tools").setLevel(logging.INFO)


@main.command()
@click.option("--port", type=click.IntRange(0, 65535), default=8000, help="0 takes a free port.")
@data_option
@click.option("--empty", is_flag=True, help="Add no demo data. Deletes nothing.")
@click.option("--no-schedules", is_flag=True, help="Run jobs only through /_local/jobs.")
def dev(port: int, data: Path, empty: bool, no_schedules: bool) -> None:
    """Run the whole system on loopback, with demo data.

    Settings, such as TIME_ZONE, DATABASE_URL and REDIS_URL, come from the environment.
    """
    from handbill_tools.local import try_page
    from handbill_tools.running import record_address
    from handbill_tools.tour import banners
    from handbill_tools.tour.demo import DemoSystem
    from handbill_tools.tour.shop import paths

    system = DemoSystem(data, port=port, schedules=not no_schedules)
    with suppress(KeyboardInterrupt), system:
        record_address(system.data, system.url)
        if not empty:
            system.add_demo_data()
        click.echo(f"Handbill is running at {system.url}. Ctrl-C stops it.")
        click.echo(f"The console, as an admin: {system.url}/_local/console/admin")
        click.echo(f"The console, as an advertiser: {system.url}/_local/console/advertiser")
        click.echo(f"Sent e-mail, pushes and texts: {system.url}/_local/outbox")
        if not empty:
            click.echo(f"A demo shop: {system.url}{paths.PAGE}")
            click.echo(f"A banner: {banners.curl_from_singapore(system.url)}")
        click.echo(f"More to try: {system.url}{try_page.PATH}")
        system.declare_ready()
        while True:
            signal.pause()


@main.command()
@click.option("--role", default="SUPER_ADMIN", help="Such as STAFF, ADMIN, SERVICE or USER.")
@click.option("--sub", help="The user's id.")
@click.option("--permission", multiple=True, help="Such as Banners_READ. Repeat it for more.")
@click.option("--company", help="The id of an advertiser's company.")
@click.option("--segment", multiple=True, help="A segment that the user is in. Repeat it for more.")
@click.option(
    "--minutes",
    type=click.IntRange(1, 527_040),
    help="How long it lasts: unless given, an hour with --stack and a month without.",
)
@click.option("--stack", metavar="NAME", help="Sign with this deployed stack's secret.")
@region_option
@profile_option
@data_option
def token(
    role: str,
    sub: str | None,
    permission: tuple[str, ...],
    company: str | None,
    segment: tuple[str, ...],
    minutes: int | None,
    stack: str | None,
    region: str | None,
    profile: str | None,
    data: Path,
) -> None:
    """Print a sign-in token for `handbill dev`, or for a deployed stack."""
    _check_stack(stack, region, profile)
    if stack is not None:
        sub, minutes = sub or "operator", minutes or 60
    claims = {
        "role": role,
        "sub": sub,
        "permissions": permission,
        "company_id": company,
        "segments": segment,
        "exp": minutes and int(time.time()) + minutes * 60,
    }
    claims = {name: value for name, value in claims.items() if value}
    if stack is None:
        from handbill_tools.local.tokens import sign_token

        click.echo(sign_token(data, claims))
        return
    from handbill_tools.cloud.stack import deployed_stack
    from handbill_tools.cloud.tokens import sign_for_stack

    with deployed_stack(stack, region, profile) as deployed:
        click.echo(sign_for_stack(deployed, claims))


@main.command()
@click.argument("queue", required=False)
@click.option("--stack", metavar="NAME", required=True, help="The deployed stack.")
@region_option
@profile_option
def redrive(queue: str | None, stack: str, region: str | None, profile: str | None) -> None:
    """Move a stack's dead letters back to their queues: all of them, or QUEUE's."""
    from handbill_tools.cloud import redrive
    from handbill_tools.cloud.stack import deployed_stack

    with deployed_stack(stack, region, profile) as deployed:
        for name, moved in redrive.redrive(deployed, queue):
            click.echo(f"{name}: {moved} moved back")


@main.command()
@click.option("--stack", metavar="NAME", help="Run this deployed stack's audit function.")
@region_option
@profile_option
@data_option
@click.option("--json", "as_json", is_flag=True, help="Print each difference as a line of JSON.")
def audit(
    stack: str | None, region: str | None, profile: str | None, data: Path, as_json: bool
) -> None:
    """Recompute balances, uses and counts from the raw rows, and name each difference.

    It reads DATABASE_URL if that is set, and else the data folder, running or not. It changes
    nothing. The exit status is 1 if there is a difference, or if it could not finish.
    """
    from handbill_tools import auditing

    _check_stack(stack, region, profile)
    found = auditing.of_stack(stack, region, profile) if stack else auditing.of_local(data)
    count = 0
    for difference in found:
        count += difference.get("unlisted", 1)
        click.echo(json.dumps(difference) if as_json else auditing.sentence(difference))
    click.echo(f"Differences: {count:,}." if count else "No differences.", err=as_json)
    if count:
        raise SystemExit(1)


@main.command()
@click.option("--stack", metavar="NAME", help="Check this deployed stack.")
@region_option
@profile_option
@data_option
@click.option(
    "--wait",
    type=click.IntRange(0, 900),
    default=60,
    metavar="SECONDS",
    help="How long a banner event may take to reach its report.",
)
@click.option("--json", "as_json", is_flag=True, help="Print each check as a line of JSON.")
def doctor(
    stack: str | None, region: str | None, profile: str | None, data: Path, wait: int, as_json: bool
) -> None:
    """Check a deployed stack, or the running `handbill dev`, and say how to mend what is wrong.

    It charges nothing and sends no message. The exit status is 1 if a check fails.
    """
    from handbill_tools.doctor import checks, target
    from handbill_tools.doctor.findings import Verdict

    _check_stack(stack, region, profile)
    verdicts: Counter[Verdict] = Counter()
    with target.deployed(stack, region, profile) if stack else target.local(data) as system:
        for name, finding in checks.run_checks(system, wait):
            verdicts[finding.verdict] += 1
            click.echo(checks.as_json(name, finding) if as_json else checks.as_text(name, finding))
    click.echo(f"\n{checks.summary(verdicts)}", err=as_json)
    if verdicts[Verdict.FAILED]:
        raise SystemExit(1)


@main.command()
@click.option(
    "--aws-calls",
    type=click.File("w", lazy=False),
    help="Write each function's AWS calls to this file, as JSON lines.",
)
def tour(aws_calls: IO[str] | None) -> None:
    """Walk through each product on a scratch system, checking every step."""
    from handbill_tools.tour.walk import walk_every_product

    calls = walk_every_product(click.echo)
    if aws_calls:
        aws_calls.write(calls)


@main.command()
@click.argument("names", nargs=-1)
@click.option("--json", "as_json", is_flag=True, help="Print only {name: {ratio, trips, ...}}.")
def bench(names: tuple[str, ...], as_json: bool) -> None:
    """Time handlers against their baselines: all of them, or those named.

    Requests also run through a link that adds 0.5 ms each way to both stores, as a network does.
    Progress goes to standard error. A missed bound is reported. Only a wrong answer is a failure.
    """
    from handbill_tools.bench import suite

    results = suite.run(names)
    click.echo(json.dumps(results, indent=2) if as_json else suite.table(results))
