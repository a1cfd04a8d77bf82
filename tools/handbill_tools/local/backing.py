"""Starts what the functions stand on: the stores, moto and the providers' stand-ins."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from handbill_tools.local.account import aws_variables
from handbill_tools.local.aws import Aws
from handbill_tools.local.data_folder import claimed
from handbill_tools.local.overrides import override
from handbill_tools.local.parameters import Addresses
from handbill_tools.local.postgres import Postgres
from handbill_tools.local.stack import Stack
from handbill_tools.local.template import read_stack
from handbill_tools.local.valkey import Valkey
from handbill_tools.providers.registry import Providers, started_providers
from handbill_tools.providers.stand_in import Surroundings

MIGRATE = "migrate"


@dataclass(frozen=True)
class Backing:
    stack: Stack
    aws: Aws
    providers: Providers
    postgres: Postgres
    """Not started if the environment has a DATABASE_URL."""
    valkey: Valkey
    """Not started if the environment has a REDIS_URL."""
    wait_for_redis: Callable[[], None]
    """A new cluster refuses commands for two seconds, in which the database can be migrated."""

    def environment(self, function: str) -> dict[str, str]:
        return self.stack.settings_of(function) | aws_variables(self.aws.url)


@contextmanager
def started_backing(
    application: Path, around: Surroundings, environ: Mapping[str, str], *, durable: bool
) -> Iterator[Backing]:
    data = around.data
    with claimed(data), started_providers(around) as providers, ExitStack() as stops:
        aws, postgres, valkey = Aws(data), Postgres(data, durable=durable), Valkey(data)
        database_url = override("DATABASE_URL", environ)
        redis_url = override("REDIS_URL", environ)
        stores = (database_url or postgres.url, redis_url or valkey.url)
        addresses = Addresses(*stores, aws.url, around.url, providers.parameters)
        stack = read_stack(application, data, environ, addresses)
        providers.fill_secrets(stack, environ)

        # All start at once. Valkey goes first, since a new cluster waits two seconds by design.
        own = [server for server, url in ((valkey, redis_url), (postgres, database_url)) if not url]
        aws.launch(stack)
        stops.callback(aws.stop)
        for server in own:
            stops.callback(server.stop)
            server.launch()
        if not database_url:
            postgres.start()
        aws.wait_until_ready()
        wait_for_redis = (lambda: None) if redis_url else valkey.start
        yield Backing(stack, aws, providers, postgres, valkey, wait_for_redis)
