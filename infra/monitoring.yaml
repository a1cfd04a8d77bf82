AWSTemplateFormatVersion: "2010-09-09"
Description: Handbill's alarms and dashboard. docs/monitoring.md says what to do about each alarm

Parameters:
  Stack: {Type: String, Description: The root stack's name}
  ApiId: {Type: String}
  LogGroup: {Type: String}
  AlarmEmail: {Type: String}
  Size: {Type: String}
  BannerEventsQueue: {Type: String}
  BannerEventsDeadLetters: {Type: String}
  AdEventsQueue: {Type: String}
  AdEventsDeadLetters: {Type: String}
  OutreachEventsQueue: {Type: String}
  OutreachEventsDeadLetters: {Type: String}
  OutreachSendsQueue: {Type: String}
  OutreachSendsDeadLetters: {Type: String}
  ActivityQueue: {Type: String}
  ActivityDeadLetters: {Type: String}
  FeedQueue: {Type: String}
  FeedDeadLetters: {Type: String}
  WebhookQueue: {Type: String}
  WebhookDeadLetters: {Type: String}
  SesEventsQueue: {Type: String, Description: Empty unless the stack sends through SES}
  SesEventsDeadLetters: {Type: String}
  FailedJobsQueue: {Type: String}

Conditions:
  HasEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  # A tiny stack has no dashboard, and only the alarms on failure and loss.
  WatchesLag: !Not [!Equals [!Ref Size, tiny]]
  UsesSes: !Not [!Equals [!Ref SesEventsQueue, ""]]
  WatchesSesLag: !And [!Condition UsesSes, !Condition WatchesLag]

Resources:
  Topic:
    Type: AWS::SNS::Topic

  EmailSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasEmail
    Properties: {TopicArn: !Ref Topic, Protocol: email, Endpoint: !Ref AlarmEmail}

  ServerErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The API answered 5xx more than five times in five minutes
      Threshold: 5
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref ApiId}]
      Statistic: Sum
      Period: 300

  StoreFallbacks:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Functions have been doing without Redis or PostgreSQL for ten minutes
      Threshold: 0
      EvaluationPeriods: 2
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: Handbill
      MetricName: StoreFallbacks
      Dimensions: [{Name: stack, Value: !Ref Stack}]
      Statistic: Sum
      Period: 300

  ProviderFailures:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Calls to a payment or message provider have been failing for 15 minutes
      Threshold: 0
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: Handbill
      MetricName: ProviderFailures
      Dimensions: [{Name: stack, Value: !Ref Stack}]
      Statistic: Sum
      Period: 300

  AuditDifferences:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The last audit found a balance or a count that its raw rows do not bear out
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: ignore # it stays as the last audit left it
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: Handbill
      MetricName: AuditDifferences
      Dimensions: [{Name: stack, Value: !Ref Stack}]
      Statistic: Maximum
      Period: 300

  RetentionBacklog:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesLag
    Properties:
      AlarmDescription: Rows are over three days past their retention
      Threshold: 72
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: ignore # it stays as the last night left it
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: Handbill
      MetricName: RetentionBacklogHours
      Dimensions: [{Name: stack, Value: !Ref Stack}]
      Statistic: Maximum
      Period: 300

  ExportBacklog:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesLag
    Properties:
      AlarmDescription: The export left files for its next run
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: ignore # it stays as the last night left it
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: Handbill
      MetricName: ExportBacklogFiles
      Dimensions: [{Name: stack, Value: !Ref Stack}]
      Statistic: Maximum
      Period: 300

  OldestDueRun:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesLag
    Properties:
      AlarmDescription: A journey's run has been due for over 15 minutes
      Threshold: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching # the metric is sent only while a run is late
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: Handbill
      MetricName: OldestDueRunSeconds
      Dimensions: [{Name: stack, Value: !Ref Stack}]
      Statistic: Maximum
      Period: 300

  FailedJobs:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A scheduled job failed, timed out or crashed on each of three tries
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref FailedJobsQueue}]
      Statistic: Maximum
      Period: 300

  BannerEventsQueueAge:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesLag
    Properties:
      AlarmDescription: A banner's event has waited for over 15 minutes
      Threshold: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !Ref BannerEventsQueue}]
      Statistic: Maximum
      Period: 300

  AdEventsQueueAge:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesLag
    Properties:
      AlarmDescription: An ad's event has waited for over 15 minutes
      Threshold: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !Ref AdEventsQueue}]
      Statistic: Maximum
      Period: 300

  OutreachEventsQueueAge:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesLag
    Properties:
      AlarmDescription: A message's event has waited for over 15 minutes
      Threshold: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !Ref OutreachEventsQueue}]
      Statistic: Maximum
      Period: 300

  SendQueueAge:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A campaign has waited for a sender for over six hours
      Threshold: 21600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !Ref OutreachSendsQueue}]
      Statistic: Maximum
      Period: 300

  BannerEventsGivenUp:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: BannerEventsQueue gave up on a message
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref BannerEventsDeadLetters}]
      Statistic: Maximum
      Period: 300

  AdEventsGivenUp:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: AdEventsQueue gave up on a message
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref AdEventsDeadLetters}]
      Statistic: Maximum
      Period: 300

  OutreachEventsGivenUp:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: OutreachEventsQueue gave up on a message
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref OutreachEventsDeadLetters}]
      Statistic: Maximum
      Period: 300

  OutreachSendsGivenUp:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: OutreachSendsQueue gave up on a message
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref OutreachSendsDeadLetters}]
      Statistic: Maximum
      Period: 300

  ActivityQueueAge:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesLag
    Properties:
      AlarmDescription: A user's activity has waited for over 15 minutes
      Threshold: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !Ref ActivityQueue}]
      Statistic: Maximum
      Period: 300

  ActivityGivenUp:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: ActivityQueue gave up on a message
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref ActivityDeadLetters}]
      Statistic: Maximum
      Period: 300

  FeedQueueAge:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesLag
    Properties:
      AlarmDescription: The feed's readers have been behind for over 15 minutes
      Threshold: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !Ref FeedQueue}]
      Statistic: Maximum
      Period: 300

  FeedGivenUp:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: FeedQueue gave up on a message
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref FeedDeadLetters}]
      Statistic: Maximum
      Period: 300

  FeedEventsSetAside:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A reader of the feed kept failing on an event, and went past it
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: Handbill
      MetricName: FeedEventsSetAside
      Dimensions: [{Name: stack, Value: !Ref Stack}]
      Statistic: Sum
      Period: 300

  SesEventsQueueAge:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesSesLag
    Properties:
      AlarmDescription: An event from SES has waited for over 15 minutes
      Threshold: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !Ref SesEventsQueue}]
      Statistic: Maximum
      Period: 300

  SesEventsGivenUp:
    Type: AWS::CloudWatch::Alarm
    Condition: UsesSes
    Properties:
      AlarmDescription: SesEventsQueue gave up on a message
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref SesEventsDeadLetters}]
      Statistic: Maximum
      Period: 300

  WebhookQueueAge:
    Type: AWS::CloudWatch::Alarm
    Condition: WatchesLag
    Properties:
      AlarmDescription: The webhooks' senders have been behind for over 15 minutes
      Threshold: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !Ref WebhookQueue}]
      Statistic: Maximum
      Period: 300

  WebhookGivenUp:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: WebhookQueue gave up on a message
      Threshold: 0
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      TreatMissingData: notBreaching
      AlarmActions: [!Ref Topic]
      OKActions: [!Ref Topic]
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !Ref WebhookDeadLetters}]
      Statistic: Maximum
      Period: 300

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Condition: WatchesLag
    Properties:
      DashboardName: !Sub ${Stack}-${AWS::Region}
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "alarm", "width": 24, "height": 3,
           "properties": {"title": "Alarms", "alarms": [
             "${ServerErrors.Arn}", "${StoreFallbacks.Arn}", "${ProviderFailures.Arn}", "${AuditDifferences.Arn}",
             "${RetentionBacklog.Arn}", "${ExportBacklog.Arn}", "${FailedJobs.Arn}", "${BannerEventsQueueAge.Arn}", "${AdEventsQueueAge.Arn}",
             "${OutreachEventsQueueAge.Arn}", "${SendQueueAge.Arn}", "${BannerEventsGivenUp.Arn}", "${AdEventsGivenUp.Arn}",
             "${OutreachEventsGivenUp.Arn}", "${OutreachSendsGivenUp.Arn}", "${ActivityQueueAge.Arn}", "${ActivityGivenUp.Arn}",
             "${FeedQueueAge.Arn}", "${FeedGivenUp.Arn}", "${FeedEventsSetAside.Arn}",
             "${WebhookQueueAge.Arn}", "${WebhookGivenUp.Arn}"]}},
          {"type": "metric", "width": 8, "height": 6,
           "properties": {"title": "Requests", "region": "${AWS::Region}", "stat": "Sum",
             "metrics": [["AWS/ApiGateway", "Count", "ApiId", "${ApiId}"],
               ["AWS/ApiGateway", "4xx", "ApiId", "${ApiId}"],
               ["AWS/ApiGateway", "5xx", "ApiId", "${ApiId}"]]}},
          {"type": "metric", "width": 8, "height": 6,
           "properties": {"title": "Latency, p99 (ms)", "region": "${AWS::Region}", "stat": "p99",
             "metrics": [["AWS/ApiGateway", "Latency", "ApiId", "${ApiId}"]]}},
          {"type": "metric", "width": 8, "height": 6,
           "properties": {"title": "Trouble", "region": "${AWS::Region}", "stat": "Sum",
             "metrics": [["Handbill", "StoreFallbacks", "stack", "${Stack}"],
               ["Handbill", "ProviderFailures", "stack", "${Stack}"],
               ["Handbill", "RefusedMessages", "stack", "${Stack}"],
               ["Handbill", "AfterCommitFailures", "stack", "${Stack}"],
               ["Handbill", "LostClicks", "stack", "${Stack}"]]}},
          {"type": "metric", "width": 8, "height": 6,
           "properties": {"title": "Oldest message (s)", "region": "${AWS::Region}", "stat": "Maximum",
             "metrics": [["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${BannerEventsQueue}"],
               ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${AdEventsQueue}"],
               ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${ActivityQueue}"],
               ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${OutreachEventsQueue}"],
               ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${OutreachSendsQueue}"]]}},
          {"type": "metric", "width": 8, "height": 6,
           "properties": {"title": "Dead letters", "region": "${AWS::Region}", "stat": "Maximum",
             "metrics": [["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${BannerEventsDeadLetters}"],
               ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${AdEventsDeadLetters}"],
               ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${ActivityDeadLetters}"],
               ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${OutreachEventsDeadLetters}"],
               ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${OutreachSendsDeadLetters}"]]}},
          {"type": "metric", "width": 8, "height": 6,
           "properties": {"title": "Failed jobs", "region": "${AWS::Region}", "stat": "Maximum",
             "metrics": [["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${FailedJobsQueue}"]]}},
          {"type": "log", "width": 24, "height": 8,
           "properties": {"title": "Latest errors", "region": "${AWS::Region}",
             "query": "SOURCE '${LogGroup}' | filter level = 'ERROR' | fields @timestamp, message, request_id, exception_name | sort @timestamp desc | limit 50"}}
        ]}

Outputs:
  TopicArn: {Value: !Ref Topic}
