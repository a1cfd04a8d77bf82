"""Reads template.yaml. What would change a function's behaviour is either honoured or refused."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from handbill_tools.local.account import ACCOUNT, REGION, arn, queue_url
from handbill_tools.local.data_folder import kept_secret
from handbill_tools.local.errors import StartError
from handbill_tools.local.overrides import (
    overridden_keys,
    overridden_parameters,
    override,
    time_zone,
)
from handbill_tools.local.parameters import (
    Addresses,
    local_parameters,
    secret_arn,
    supplied_secrets,
)
from handbill_tools.local.references import References, TemplateLoader, unsupported
from handbill_tools.local.routing import DEFAULT, Route
from handbill_tools.local.runtime import Function
from handbill_tools.local.schedules import parse_schedule
from handbill_tools.local.stack import Bucket, Queue, Schedule, Stack, Subscription

Node = dict[str, Any]

API = "AWS::Serverless::HttpApi"
BUCKET = "AWS::S3::Bucket"
FUNCTION = "AWS::Serverless::Function"
LAYER = "AWS::Serverless::LayerVersion"
QUEUE = "AWS::SQS::Queue"
SECRET = "AWS::SecretsManager::Secret"

# The properties that are honoured, or that have no bearing on a local run.
KNOWN = {
    API: "AccessLogSettings DefaultRouteSettings Description Name Tags",
    BUCKET: "BucketEncryption CorsConfiguration LifecycleConfiguration "
    "PublicAccessBlockConfiguration Tags VersioningConfiguration",
    FUNCTION: "Architectures CodeUri Description Environment EventInvokeConfig Events "
    "FunctionName Handler Layers LoggingConfig MemorySize Policies RecursiveLoop Role Runtime Tags "
    "Timeout Tracing VpcConfig",
    LAYER: "CompatibleArchitectures CompatibleRuntimes ContentUri Description RetentionPolicy",
    QUEUE: "DelaySeconds MessageRetentionPeriod RedrivePolicy SqsManagedSseEnabled Tags "
    "VisibilityTimeout",
    SECRET: "Description GenerateSecretString SecretString Tags",
    "HttpApi": "ApiId Method Path",
    "SQS": "BatchSize FunctionResponseTypes MaximumBatchingWindowInSeconds Queue ScalingConfig",
    "ScheduleV2": "Description Name RetryPolicy ScheduleExpression ScheduleExpressionTimezone",
}
ENVIRONMENT_BYTES = 4096
# This condition only saves a stack the cost of idle resources. Here they are free, and always made.
ALWAYS_MADE = "UsesSes"
# The weekly call that keeps a function's network on AWS. Nothing here needs it.
WAKE_UP = {
    "Type": "Schedule",
    "Properties": {"Schedule": "rate(7 days)", "Input": '{"wakeUp": true}'},
}


def read_stack(
    application: Path, data: Path, environ: Mapping[str, str], addresses: Addresses
) -> Stack:
    try:
        document = yaml.load((application / "template.yaml").read_text(), TemplateLoader)
    except (OSError, yaml.YAMLError) as error:
        raise StartError(f"Cannot read template.yaml: {error}") from error
    return _Reader(document, application, data, environ, addresses).read()


class _Reader:
    def __init__(
        self,
        document: Node,
        application: Path,
        data: Path,
        environ: Mapping[str, str],
        addresses: Addresses,
    ) -> None:
        self._document = document
        self._application = application
        self._data = data
        self._environ = environ
        self._addresses = addresses
        self._values = {
            "AWS::Region": REGION,
            "AWS::AccountId": ACCOUNT,
            "AWS::Partition": "aws",
            "AWS::StackName": "local",
        }
        self._secrets: dict[str, str] = {}
        self._text = References(self._values, self._secrets, document.get("Conditions", {})).text
        self._stack = Stack(supplied_secrets(addresses))

    def read(self) -> Stack:
        self._resources(API)
        functions = self._resources(FUNCTION)
        self._read_parameters(functions)
        self._read_secrets()
        self._read_queues()
        self._read_buckets()
        for logical_id, layer in self._resources(LAYER).items():
            self._values[logical_id] = self._text(layer.get("ContentUri"), logical_id)
        for logical_id, properties in functions.items():
            function = self._function(logical_id, properties)
            self._stack.functions[function.name] = function
            for name, event in properties.get("Events", {}).items():
                self._read_event(function.name, event, f"{logical_id}.Events.{name}")
        return self._stack

    def _resources(self, kind: str) -> dict[str, Node]:
        """Each resource's properties, with the Globals merged in."""
        shared = self._document.get("Globals", {}).get(kind.removeprefix("AWS::Serverless::"), {})
        found = {}
        for logical_id, resource in self._document["Resources"].items():
            if resource["Type"] == "AWS::Lambda::EventSourceMapping":
                raise unsupported(logical_id, "a mapping outside a function's Events")
            if resource["Type"] == kind:
                if resource.get("Condition", ALWAYS_MADE) != ALWAYS_MADE:
                    raise unsupported(logical_id, "Condition")
                found[logical_id] = _merged(shared, resource.get("Properties", {}))
                _check_known(found[logical_id], kind, logical_id)
        return found

    def _read_parameters(self, functions: Mapping[str, Node]) -> None:
        declared = self._document.get("Parameters", {})
        for name, rules in declared.items():
            if "Default" in rules:
                self._values[name] = self._text(rules["Default"], name)
        self._values.update(local_parameters(self._addresses))
        for properties in functions.values():
            variables = _variables(properties)
            self._values.update(overridden_parameters(variables, declared, self._environ))

    def _read_secrets(self) -> None:
        for logical_id, properties in self._resources(SECRET).items():
            if (recipe := properties.get("GenerateSecretString")) is None:
                text = self._text(properties.get("SecretString"), logical_id)
            else:
                text = kept_secret(self._data, logical_id, int(recipe.get("PasswordLength", 32)))
                if key := recipe.get("GenerateStringKey"):
                    text = json.dumps(json.loads(recipe["SecretStringTemplate"]) | {key: text})
            self._stack.secrets[logical_id] = text
            self._values[logical_id] = secret_arn(logical_id)
        self._secrets.update({secret_arn(name): text for name, text in self._stack.secrets.items()})

    def _read_queues(self) -> None:
        queues = self._resources(QUEUE)
        for name in queues:
            url = queue_url(self._addresses.aws, name)
            self._values.update({name: url, f"{name}.QueueUrl": url, f"{name}.QueueName": name})
            self._values[f"{name}.Arn"] = arn("sqs", name)
        for name, properties in queues.items():
            redrive = properties.get("RedrivePolicy", {})
            target = redrive.get("deadLetterTargetArn")
            self._stack.queues[name] = Queue(
                name=name,
                visibility_timeout=self._number(properties, "VisibilityTimeout", 30, name),
                delay=self._number(properties, "DelaySeconds", 0, name),
                dead_letters=target and self._queue_name(target, name),
                max_receives=self._number(redrive, "maxReceiveCount", 10, name),
            )

    def _read_buckets(self) -> None:
        for logical_id, properties in self._resources(BUCKET).items():
            name = self._values[logical_id] = logical_id.lower()
            rules = properties.get("CorsConfiguration", {}).get("CorsRules", [])
            for rule in rules:
                origins = rule["AllowedOrigins"]
                if not isinstance(origins, list):
                    raise unsupported(logical_id, f"the AllowedOrigins {origins}")
                rule["AllowedOrigins"] = [self._text(origin, logical_id) for origin in origins]
            self._stack.buckets[name] = Bucket(name, rules)

    def _function(self, logical_id: str, properties: Node) -> Function:
        folder = self._application / self._text(properties.get("CodeUri"), f"{logical_id}.CodeUri")
        variables = {
            name: override(name, self._environ) or self._text(node, f"{logical_id}, {name}")
            for name, node in _variables(properties).items()
        }
        variables |= overridden_keys(variables, self._environ)
        if "TIME_ZONE" in variables:
            time_zone(variables["TIME_ZONE"], "TIME_ZONE")
        if len(json.dumps(variables, separators=(",", ":"))) > ENVIRONMENT_BYTES:
            raise StartError(f"The environment of {folder.name} is over Lambda's limit of 4 KB.")
        layers = [self._text(node, f"{logical_id}.Layers") for node in properties.get("Layers", [])]
        return Function(
            name=folder.name,
            logical_id=logical_id,
            handler=self._text(properties.get("Handler"), f"{logical_id}.Handler"),
            folder=folder,
            layers=[self._application / layer for layer in layers],
            timeout=self._number(properties, "Timeout", 3, logical_id),
            memory=self._number(properties, "MemorySize", 128, logical_id),
            variables=variables,
        )

    def _read_event(self, function: str, event: Node, where: str) -> None:
        readers = {"HttpApi": self._route, "SQS": self._subscription, "ScheduleV2": self._schedule}
        if event == WAKE_UP:
            return
        if event["Type"] not in readers:
            raise unsupported(where, f"{event['Type']} events")
        properties = event.get("Properties", {})
        _check_known(properties, event["Type"], where)
        readers[event["Type"]](function, properties, where)

    def _route(self, function: str, properties: Node, where: str) -> None:
        method = self._text(properties.get("Method", "ANY"), where).upper()
        route = Route(method, self._text(properties.get("Path", DEFAULT), where), function)
        if any(other.key == route.key for other in self._stack.routes):
            raise StartError(f"template.yaml, {where}: the route {route.key} is declared twice.")
        self._stack.routes.append(route)

    def _subscription(self, function: str, properties: Node, where: str) -> None:
        queue = self._stack.queues[self._queue_name(properties.get("Queue"), where)]
        if any(other.queue == queue for other in self._stack.subscriptions):
            raise unsupported(where, f"a second consumer of {queue.name}")
        size = self._number(properties, "BatchSize", 10, where)
        window = self._number(properties, "MaximumBatchingWindowInSeconds", 0, where)
        if not 1 <= size <= (10_000 if window else 10):
            raise StartError(
                f"template.yaml, {where}: BatchSize is 1 to 10, "
                "or up to 10,000 with MaximumBatchingWindowInSeconds."
            )
        partial = "ReportBatchItemFailures" in properties.get("FunctionResponseTypes", [])
        self._stack.subscriptions.append(Subscription(function, queue, size, window, partial))

    def _schedule(self, function: str, properties: Node, where: str) -> None:
        expression = self._text(properties.get("ScheduleExpression"), where)
        zone = self._text(properties.get("ScheduleExpressionTimezone", "UTC"), where)
        try:
            timing = parse_schedule(expression, time_zone(zone, f"The time zone of {where}"))
        except ValueError:
            raise unsupported(where, f"the schedule {expression}") from None
        self._stack.schedules.append(Schedule(function, timing))

    def _queue_name(self, node: object, where: str) -> str:
        name = self._text(node, where).removeprefix(arn("sqs", ""))
        if f"{name}.QueueName" not in self._values:
            raise unsupported(where, f"{name}, which is not the ARN of a queue in this template")
        return name

    def _number(self, properties: Node, key: str, default: int, where: str) -> int:
        text = self._text(properties.get(key, default), f"{where}.{key}")
        if not text.isdecimal():
            raise StartError(f"template.yaml, {where}: {key} must be a whole number, not {text}.")
        return int(text)


def _variables(properties: Node) -> Node:
    return dict(properties.get("Environment", {}).get("Variables", {}))


def _check_known(properties: Node, kind: str, where: str) -> None:
    if unknown := sorted(properties.keys() - KNOWN[kind].split()):
        raise unsupported(where, ", ".join(unknown))


def _merged(shared: Any, own: Any) -> Any:
    """SAM's rule for Globals: maps merge, lists add up, and anything else is replaced."""
    if isinstance(shared, list) and isinstance(own, list):
        return shared + own
    if _is_map(shared) and _is_map(own):
        return shared | {key: _merged(shared.get(key), value) for key, value in own.items()}
    return own


def _is_map(node: object) -> bool:
    return isinstance(node, dict) and not any(key == "Ref" or "Fn::" in key for key in node)
