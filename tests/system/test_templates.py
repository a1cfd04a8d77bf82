"""What CloudFormation and Lambda would refuse, and what would go unwatched."""

import json
from collections import Counter

from tests.templates import ROOT, read, resources, transformed

FUNCTION = "AWS::Lambda::Function"
FAILED_JOBS = "FailedJobsQueue"


def test_functions_wait_for_the_migration_and_few_are_made_at_once():
    """Each waits for one other, in chains that start at the migration."""
    functions = resources(transformed(), FUNCTION)
    after = {name: each.get("DependsOn") for name, each in functions.items()}
    assert after.pop("Migrate") is None
    waited_for = Counter(after.values())
    assert waited_for.pop("Migration") <= 8
    assert set(waited_for.values()) == {1}
    assert waited_for.keys() <= after.keys()


def test_every_queue_has_a_dead_letter_queue_and_outwaits_its_consumer(system):
    stack, declared = system.stack, transformed()["Resources"]
    queues = [subscription.queue for subscription in stack.subscriptions]
    paired = [name for queue in queues for name in (queue.name, queue.dead_letters)]
    assert sorted(paired, key=str) == sorted(stack.queues.keys() - {FAILED_JOBS})

    def kept(name):
        return declared[name]["Properties"].get("MessageRetentionPeriod", 4 * 86400)

    for each in stack.subscriptions:
        queue = each.queue
        assert queue.visibility_timeout == 6 * stack.functions[each.function].timeout + each.window
        assert queue.max_receives >= 5
        assert kept(queue.dead_letters) > kept(queue.name)


def watched(metric):
    """The queues, by their names in the root stack, that have an alarm on this metric."""
    handed = read("template.yaml")["Resources"]["Monitoring"]["Properties"]["Parameters"]
    alarms = resources(read("infra/monitoring.yaml"), "AWS::CloudWatch::Alarm").values()
    # A queue that is not always made is handed over only if it is.
    handed = {name: each.get("Fn::If", [None, each])[1] for name, each in handed.items()}
    return {
        handed[alarm["Dimensions"][0]["Value"]["Ref"]]["Fn::GetAtt"].removesuffix(".QueueName")
        for alarm in (each["Properties"] for each in alarms)
        if alarm["MetricName"] == metric and alarm["AlarmActions"] == [{"Ref": "Topic"}]
    }


def test_every_queue_has_an_alarm(system):
    queues = [subscription.queue for subscription in system.stack.subscriptions]
    assert watched("ApproximateAgeOfOldestMessage") == {each.name for each in queues}
    assert watched("ApproximateNumberOfMessagesVisible") == {
        FAILED_JOBS,
        *(each.dead_letters for each in queues),
    }


def test_every_job_that_fails_leaves_a_record_for_the_alarm(system):
    destination = {"OnFailure": {"Destination": {"Fn::GetAtt": [FAILED_JOBS, "Arn"]}}}
    assert {
        each["Properties"]["FunctionName"]["Ref"]
        for each in resources(transformed(), "AWS::Lambda::EventInvokeConfig").values()
        if each["Properties"]["DestinationConfig"] == destination
    } == {system.stack.functions[job].logical_id for job in system.stack.jobs}


def test_every_function_behind_the_gateway_is_woken_weekly_and_does_nothing(system):
    woken = {
        target["Arn"]["Fn::GetAtt"][0]: json.loads(target["Input"])
        for rule in resources(transformed(), "AWS::Events::Rule").values()
        if rule["Properties"]["ScheduleExpression"] == "rate(7 days)"
        for target in rule["Properties"]["Targets"]
    }
    for name in {route.function for route in system.stack.routes}:
        assert system.invoke(name, woken[system.stack.functions[name].logical_id]) == {}


def test_every_route_is_throttled_at_every_size():
    template = transformed()
    [stage] = resources(template, "AWS::ApiGatewayV2::Stage").values()
    limits = stage["Properties"]["DefaultRouteSettings"]
    assert limits.keys() == {"ThrottlingRateLimit", "ThrottlingBurstLimit"}
    by_size = template["Mappings"]["Throttles"]
    assert list(by_size) == template["Parameters"]["Size"]["AllowedValues"]
    # A tiny database takes 80 connections, and each running function can hold two.
    assert 2 * by_size["tiny"]["Burst"] < 80


def test_a_function_that_sends_texts_lets_sns_pass_them_on():
    for name, role in resources(transformed(), "AWS::IAM::Role").items():
        granted = json.dumps(role)
        assert ("sns:Publish" in granted) == ("sms-voice:SendTextMessage" in granted), name


def test_both_functions_that_run_the_feeds_readers_may_send_to_the_same_queues():
    def queues(name):
        function = read(ROOT / "template.yaml")["Resources"][name]["Properties"]
        policies = [each for each in function["Policies"] if "SQSSendMessagePolicy" in each]
        return function["Environment"], policies

    assert queues("FeedFollow") == queues("FeedCatchUp")


def test_the_database_is_made_after_the_cache():
    assert '{"Ref": "Cache"}' in json.dumps(transformed()["Resources"]["Database"])


def test_nothing_of_ses_is_made_unless_it_is_chosen():
    made = {name: each for name, each in transformed()["Resources"].items() if "Ses" in name}
    assert {each.get("Condition") for each in made.values()} == {"UsesSes"}


def test_a_function_that_can_call_sendgrid_is_told_if_ses_is_chosen(system):
    for name, function in system.stack.functions.items():
        variables = function.variables
        assert ("SENDGRID_API_URL" in variables) == ("SES_CONFIGURATION_SET" in variables), name
