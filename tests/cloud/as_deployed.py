"""The transformed template as a deploy fills it in, with values as long as real ones get."""

import json
import re

from handbill_tools.local.references import References
from tests.templates import resources, transformed

STACK = "marketing-production-" + "x" * 20
"""As long as docs/quotas.md allows."""
REGION, ACCOUNT = "ap-southeast-2", "123456789012"
SECRET = f"arn:aws:secretsmanager:{REGION}:{ACCOUNT}:secret:SendgridSecret-{'x' * 12}-abcdef"
OWN_STORES = {"DatabaseUrlSecret": SECRET, "RedisUrlSecret": SECRET, "DatabaseOwnerSecret": SECRET}
ORIGINS = ",".join(f"https://shop-{n}.marketing.example.com" for n in range(5))
CLAIMS = ("Role", "Permissions", "Company", "Segments")
GIVEN = {
    "AWS::StackName": STACK,
    "AWS::Partition": "aws",
    "AWS::Region": REGION,
    "AWS::AccountId": ACCOUNT,
    "TimeZone": "America/Argentina/Buenos_Aires",
    "Currency": "EUR",
    "PublicUrl": "https://marketing.production.example.com",
    "AppBaseUrl": "https://shop.production.example.com",
    "AllowedOrigins": ORIGINS,
    "AdsAllowedDomains": ORIGINS,
    "WebhookAllowedHosts": "orders.internal.example.com,warehouse.internal.example.com",
    "JwtJwksUrl": f"https://cognito-idp.{REGION}.amazonaws.com/{'x' * 24}/.well-known/jwks.json",
    "JwtIssuer": f"https://cognito-idp.{REGION}.amazonaws.com/{'x' * 24}",
    "JwtAudience": "x" * 40,
    "JwtRoleMap": "seller=EMPLOYER,support=STAFF,marketer=ADMIN,owner=SUPER_ADMIN",
    **{f"Jwt{name}Claim": f"https://shop.example.com/{name.lower()}" for name in CLAIMS},
    "EmailFooter": "x" * 200,
    "SesFromAddress": "newsletter@mail.production.example.com",
    "SesConfigurationSet": f"{STACK}-mail",
    "WebAclArn": f"arn:aws:wafv2:us-east-1:{ACCOUNT}:global/webacl/{STACK}/{'x' * 36}",
    "Api": "x" * 10,
    "Database.Outputs.AppSecret": SECRET,
    "Database.Outputs.OwnerSecret": SECRET,
    "Cache.Outputs.Url": f"rediss://{'x' * 47}.serverless.apse2.cache.amazonaws.com:6379",
}
# Whole, it is as long as a store's URL, or a pair of keys in the middle of a rotation.
SECRET_TEXT = json.dumps(dict.fromkeys(("current", "previous", "password"), "x" * 64))
# By type, a Ref and an Arn with the longest name that the service allows.
NAMED = {
    "AWS::SecretsManager::Secret": (SECRET, SECRET),
    "AWS::S3::Bucket": ("x" * 63, f"arn:aws:s3:::{'x' * 63}"),
    "AWS::SQS::Queue": (
        f"https://sqs.{REGION}.amazonaws.com/{ACCOUNT}/{'x' * 80}",
        f"arn:aws:sqs:{REGION}:{ACCOUNT}:{'x' * 80}",
    ),
    "AWS::Lambda::Function": ("x" * 64, f"arn:aws:lambda:{REGION}:{ACCOUNT}:function:{'x' * 64}"),
    "AWS::Events::Rule": ("x" * 64, f"arn:aws:events:{REGION}:{ACCOUNT}:rule/{'x' * 64}"),
    "AWS::IAM::ManagedPolicy": (f"arn:aws:iam::{ACCOUNT}:policy/{'x' * 128}",) * 2,
}
NO_VALUE = {"Ref": "AWS::NoValue"}


def _address(size):
    if size == "tiny":
        host = f"{'x' * 63}.{'x' * 12}.{REGION}.rds.amazonaws.com"
        return f"{host}:5432/handbill?sslrootcert=/opt/python/rds-ca-{REGION}.pem"
    return f"{'x' * 60}.proxy-{'x' * 12}.{REGION}.rds.amazonaws.com:5432/handbill"


class Deployed:
    def __init__(self, **parameters):
        self.template = template = transformed()
        values = {name: str(each.get("Default")) for name, each in template["Parameters"].items()}
        for kind, (ref, arn) in NAMED.items():
            for name in resources(template, kind):
                values |= {name: ref, f"{name}.Arn": arn, f"{name}.QueueName": "x" * 80}
        values |= GIVEN | parameters | {"Database.Outputs.Address": _address(parameters["Size"])}
        self._references = References(values, {SECRET: SECRET_TEXT}, template["Conditions"])

    def made(self, kind):
        """The properties of each resource of this type that its condition lets be made."""
        return {
            name: each.get("Properties", {})
            for name, each in resources(self.template, kind).items()
            if "Condition" not in each or self._references.holds(each["Condition"], name)
        }

    def filled(self, node):
        match node:
            case {"Fn::If": [condition, yes, no]}:
                return self.filled(yes if self._references.holds(condition, condition) else no)
            case {"Fn::Sub": [pattern, own]}:
                inner = re.sub(r"\$\{(\w+)\}", lambda m: self.filled(own.get(m[1], m[0])), pattern)
                return self.filled({"Fn::Sub": inner})
            case {"Ref": "AWS::NoValue"}:
                return NO_VALUE
            case {"Ref": _} | {"Fn::GetAtt": _} | {"Fn::Sub": _}:
                return self._references.text(node, str(node))
            case dict():
                pairs = ((key, self.filled(each)) for key, each in node.items())
                return {key: each for key, each in pairs if each != NO_VALUE}
            case list():
                return [each for each in map(self.filled, node) if each != NO_VALUE]
        return node

    def size(self, node):
        """In bytes of JSON without spaces, which is how Lambda and IAM measure."""
        return len(json.dumps(self.filled(node), separators=(",", ":")))
