AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Handbill, the open marketing back end

Metadata:
  cfn-lint:
    config:
      # It tries an empty default in a branch that the conditions and rules take only without one.
      ignore_checks: [W1031, W1033]

Parameters:
  TimeZone:
    Type: String
    Description: IANA name of the zone that days and hours are counted in, such as Europe/Berlin
    MinLength: 1
  Currency:
    Type: String
    Description: ISO 4217 code of the one currency that prices are in
    AllowedPattern: "[A-Z]{3}"
  Size:
    Type: String
    Default: small
    AllowedValues: [tiny, small, large]
    Description: tiny has a NAT instance and no proxy, small a NAT gateway and a proxy, and large Aurora and NAT in two zones. It cannot change later
  AlarmEmail:
    Type: String
    Default: ""
    Description: An address that is told of alarms
  PublicUrl:
    Type: String
    Default: ""
    Description: Where the world reaches this API. Empty uses the address that each request came to
  AppBaseUrl:
    Type: String
    Default: ""
    Description: The host's own site, such as https://shop.example.com. Card payments return to it
  PhoneRegion:
    Type: String
    Default: ""
    AllowedPattern: "([A-Z]{2})?"
    Description: The country of a phone number that has no country code, if its user has no country
  AllowedOrigins:
    Type: String
    Default: ""
    Description: Comma-separated origins whose pages may call the signed-in routes
  WebhookAllowedHosts:
    Type: String
    Default: ""
    Description: Comma-separated hosts that webhooks may be sent to although they are private, or use http
  JwtJwksUrl:
    Type: String
    Default: ""
    Description: Where the identity provider publishes its RS256 or ES256 keys
  JwtIssuer:
    Type: String
    Default: ""
    Description: If set, every token's iss must equal it
  JwtAudience:
    Type: String
    Default: ""
    Description: If set, every token's audience claim must include it
  JwtAudienceClaim: {Type: String, Default: aud}
  JwtSubjectClaim: {Type: String, Default: sub}
  JwtRoleClaim: {Type: String, Default: role}
  JwtRoleMap:
    Type: String
    Default: ""
    Description: The host's names for Handbill's roles, such as seller=EMPLOYER,staff=ADMIN
  JwtPermissionsClaim: {Type: String, Default: permissions}
  JwtCompanyClaim: {Type: String, Default: company_id}
  JwtSegmentsClaim: {Type: String, Default: segments}
  BannerServeRateLimit: {Type: Number, Default: 300, MinValue: 1}
  BannerEventRateLimit: {Type: Number, Default: 600, MinValue: 1}
  BannerServeCacheTtlSeconds: {Type: Number, Default: 60, MinValue: 1}
  AdsAllowedDomains:
    Type: String
    Default: ""
    Description: Comma-separated domains that paid ads may link to. Empty allows any
  AdServeRateLimit: {Type: Number, Default: 300, MinValue: 1}
  AdEventRateLimit: {Type: Number, Default: 600, MinValue: 1}
  AdServeCacheTtlSeconds: {Type: Number, Default: 60, MinValue: 1}
  PromotionAdminRateLimit: {Type: Number, Default: 120, MinValue: 1}
  PromotionAdminRateWindowSeconds: {Type: Number, Default: 60, MinValue: 1}
  PromotionAdminCacheTtlSeconds: {Type: Number, Default: 120, MinValue: 1}
  CartAbandonedMinutes: {Type: Number, Default: 60, MinValue: 1}
  PromotionHoldMinutes: {Type: Number, Default: 30, MinValue: 1}
  PromotionCustomerOperationRateLimit: {Type: Number, Default: 60, MinValue: 1}
  PromotionCustomerRateWindowSeconds: {Type: Number, Default: 60, MinValue: 1}
  PromotionCustomerCacheTtlSeconds: {Type: Number, Default: 120, MinValue: 1}
  DecisionSlotRateLimit: {Type: Number, Default: 1200, MinValue: 1}
  SponsoredFloor: {Type: Number, Default: 0.01, MinValue: 0.001}
  PromoValidateRateLimit: {Type: Number, Default: 30, MinValue: 1}
  CheckoutRateLimit: {Type: Number, Default: 10, MinValue: 1}
  StripeApiUrl: {Type: String, Default: "https://api.stripe.com"}
  MpesaApiUrl:
    Type: String
    Default: https://api.safaricom.co.ke
    Description: Daraja's address. Its sandbox is https://sandbox.safaricom.co.ke
  OutreachEventRateLimit: {Type: Number, Default: 600, MinValue: 1}
  OutreachSenders:
    Type: Number
    Default: 2
    MinValue: 2
    Description: How many senders may run at once, each with 16 messages under way
  EmailProvider:
    Type: String
    Default: sendgrid
    AllowedValues: [sendgrid, ses]
    Description: What sends e-mail. ses needs SesFromAddress, and no key
  SesFromAddress:
    Type: String
    Default: ""
    AllowedPattern: "([A-Za-z0-9._+-]+@[a-z0-9.-]+)?"
    Description: The address that SES sends from. It, or its domain, must be verified in this region
  EmailFooter:
    Type: String
    Default: ""
    Description: A line at the foot of each e-mail, such as your postal address
  SmsSenderId: {Type: String, Default: "", AllowedPattern: "[A-Za-z0-9-]{0,11}"}
  SendgridApiUrl: {Type: String, Default: "https://api.sendgrid.com"}
  FcmApiUrl: {Type: String, Default: "https://fcm.googleapis.com"}

  # The rest of the infrastructure
  DomainName:
    Type: String
    Default: ""
    Description: A name of your own for the API, such as marketing.example.com
  CertificateArn:
    Type: String
    Default: ""
    AllowedPattern: "(arn:[a-z-]+:acm:us-east-1:.+)?"
    Description: The ACM certificate for DomainName, which must be in us-east-1
  WebAclArn:
    Type: String
    Default: ""
    AllowedPattern: "(arn:[a-z-]+:wafv2:us-east-1:.+)?"
    Description: A WAF web ACL of CloudFront scope. With one, the API answers only through CloudFront
  UseCloudFront:
    Type: String
    Default: "true"
    AllowedValues: ["true", "false", "pending"]
    Description: Set it to false if a CDN of your own is in front. make deploy sets pending until it has added CloudFront
  RouteRateLimit:
    Type: Number
    Default: 0
    MinValue: 0
    Description: How many requests a second the gateway lets through to each route. 0 goes by Size
  RouteBurstLimit:
    Type: Number
    Default: 0
    MinValue: 0
    Description: How many requests it lets through to each route at once. 0 goes by Size
  VpcId:
    Type: String
    Default: ""
    AllowedPattern: "(vpc-[0-9a-f]+)?"
    Description: A VPC of your own, instead of a new one
  SubnetIds:
    Type: String
    Default: ""
    Description: With VpcId, two or three private subnets in different zones that reach the internet, comma-separated
  SecurityGroupIds:
    Type: String
    Default: ""
    Description: More security groups for the functions, which stores of your own admit, comma-separated
  DatabaseUrlSecret:
    Type: String
    Default: ""
    Description: For a PostgreSQL of your own, the ARN of a secret whose text is its postgresql:// URL
  DatabaseOwnerSecret:
    Type: String
    Default: ""
    Description: With DatabaseUrlSecret or DatabaseSnapshot, the ARN of a secret with the username and password that run migrations
  RedisUrlSecret:
    Type: String
    Default: ""
    Description: For a Redis of your own, the ARN of a secret whose text is its rediss:// URL
  DatabaseSnapshot:
    Type: String
    Default: ""
    Description: A snapshot to start the database from. Once set, it must stay the same
  DatabaseMaxCapacity:
    Type: Number
    Default: 16
    MinValue: 1
    MaxValue: 256
    Description: With Size=large, the most ACUs that Aurora scales to
  SecretsVersion:
    Type: String
    Default: "1"
    Description: Change it after rotating a secret, so that the functions get the new value
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [7, 14, 30, 60, 90, 180, 365, 731]
    Description: How long logs are kept
  EventRetentionDays:
    Type: Number
    Default: 400
    MinValue: 30
    MaxValue: 36500
    Description: How long raw events are kept. Reports do not need them
  FeedRetentionDays:
    Type: Number
    Default: 400
    MinValue: 30
    MaxValue: 36500
    Description: How long the feed's events, and so each thing's history, are kept
  ActivityRetentionDays:
    Type: Number
    Default: 400
    MinValue: 30
    MaxValue: 36500
    Description: How long what users did is kept, and so how far back a segment can look
  ExportRetentionDays:
    Type: Number
    Default: 400
    MinValue: 1
    MaxValue: 36500
    Description: How long an exported file is kept after it was written
  CartRetentionDays:
    Type: Number
    Default: 0
    MinValue: 0
    MaxValue: 36500
    Description: How long an unchanged cart without an order is kept, from 30 days. 0 is for good
  DeliveryRetentionDays:
    Type: Number
    Default: 0
    MinValue: 0
    MaxValue: 36500
    Description: How long an ended campaign's deliveries are kept, from 30 days. 0 is for good
  CallbackRetentionDays:
    Type: Number
    Default: 0
    MinValue: 0
    MaxValue: 36500
    Description: How long a payment provider's matched callback is kept, from 30 days. 0 is for good

Rules:
  OwnVpcHasSubnets:
    RuleCondition: !Not [!Equals [!Ref VpcId, ""]]
    Assertions:
      - {Assert: !Not [!Equals [!Ref SubnetIds, ""]], AssertDescription: VpcId needs SubnetIds}
  SubnetsAreInOwnVpc:
    RuleCondition: !Equals [!Ref VpcId, ""]
    Assertions:
      - Assert: !And [!Equals [!Ref SubnetIds, ""], !Equals [!Ref SecurityGroupIds, ""]]
        AssertDescription: SubnetIds and SecurityGroupIds need VpcId
  SnapshotHasOwner:
    RuleCondition: !Not [!Equals [!Ref DatabaseSnapshot, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref DatabaseOwnerSecret, ""]]
        AssertDescription: DatabaseSnapshot needs DatabaseOwnerSecret, the owner's secret from when it was taken
  SesHasSender:
    RuleCondition: !Equals [!Ref EmailProvider, ses]
    Assertions:
      - {Assert: !Not [!Equals [!Ref SesFromAddress, ""]], AssertDescription: EmailProvider=ses needs SesFromAddress}
  DomainHasCertificate:
    RuleCondition: !Not [!Equals [!Ref DomainName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref CertificateArn, ""]]
        AssertDescription: DomainName needs CertificateArn
  EdgeOptionsHaveCloudFront:
    RuleCondition: !Equals [!Ref UseCloudFront, "false"]
    Assertions:
      - Assert: !And [!Equals [!Ref DomainName, ""], !Equals [!Ref WebAclArn, ""]]
        AssertDescription: DomainName and WebAclArn need UseCloudFront

Mappings:
  Throttles:
    tiny: {Rate: 20, Burst: 25} # without a proxy, this keeps one busy route from taking every connection
    small: {Rate: 1000, Burst: 500}
    large: {Rate: 2500, Burst: 1250} # the least that AWS gives an account in any region

Conditions:
  HasRouteRate: !Not [!Equals [!Ref RouteRateLimit, 0]]
  HasRouteBurst: !Not [!Equals [!Ref RouteBurstLimit, 0]]
  # A cap keeps five pollers on an idle queue rather than two. A tiny stack's throttle will do instead.
  CapsWriters: !Not [!Equals [!Ref Size, tiny]]
  MakesNetwork: !Equals [!Ref VpcId, ""]
  MakesDatabase: !Equals [!Ref DatabaseUrlSecret, ""]
  MakesCache: !Equals [!Ref RedisUrlSecret, ""]
  MakesEdge: !Equals [!Ref UseCloudFront, "true"]
  UsesSes: !Equals [!Ref EmailProvider, ses]
  HasMoreGroups: !Not [!Equals [!Ref SecurityGroupIds, ""]]
  HasOwner: !Or [!Condition MakesDatabase, !Not [!Equals [!Ref DatabaseOwnerSecret, ""]]]

Globals:
  Function:
    Runtime: python3.13
    Architectures: [x86_64]
    Handler: app.handler
    MemorySize: 512 # at least twice the peak. Memory also buys CPU: see docs/performance.md
    Timeout: 29
    Layers: [!Ref DomainLayer]
    VpcConfig:
      SubnetIds: !Split [",", !If [MakesNetwork, !GetAtt Network.Outputs.SubnetIds, !Ref SubnetIds]]
      SecurityGroupIds: !If
        - HasMoreGroups
        - !Split [",", !Sub "${FunctionSecurityGroup},${SecurityGroupIds}"]
        - [!Ref FunctionSecurityGroup]
    LoggingConfig: {LogGroup: !Ref Logs}
    Environment:
      Variables:
        TIME_ZONE: !Ref TimeZone
        CURRENCY: !Ref Currency
        PUBLIC_URL: !Ref PublicUrl
        ALLOWED_ORIGINS: !Ref AllowedOrigins
        STACK_NAME: !Ref AWS::StackName
        SECRETS_VERSION: !Ref SecretsVersion
        # Pointers, which a function follows only if it has that secret's Reads policy. The serving
        # functions have the values instead. See kit/stack_secrets.py.
        DATABASE_URL: !If
          - MakesDatabase
          - !Sub "postgresql://handbill_app:<secret:${Database.Outputs.AppSecret}#password>@${Database.Outputs.Address}"
          - !Sub "<secret:${DatabaseUrlSecret}>"
        REDIS_URL: !If [MakesCache, !GetAtt Cache.Outputs.Url, !Sub "<secret:${RedisUrlSecret}>"]
        ORIGIN_SECRET_PAIR: !Sub "<secret:${OriginSecret}>"
        SIGNING_KEY_PAIR: !Sub "<secret:${SigningKey}>"
        JWT_SECRET_PAIR: !Sub "<secret:${JwtSecret}>"
        WEB_ACL_ARN: !Ref WebAclArn
        FEED_QUEUE_URL: !Ref FeedQueue
        JWT_JWKS_URL: !Ref JwtJwksUrl
        JWT_ISSUER: !Ref JwtIssuer
        JWT_AUDIENCE: !Ref JwtAudience
        JWT_AUDIENCE_CLAIM: !Ref JwtAudienceClaim
        JWT_SUBJECT_CLAIM: !Ref JwtSubjectClaim
        JWT_ROLE_CLAIM: !Ref JwtRoleClaim
        JWT_ROLE_MAP: !Ref JwtRoleMap
        JWT_PERMISSIONS_CLAIM: !Ref JwtPermissionsClaim
        JWT_COMPANY_CLAIM: !Ref JwtCompanyClaim
        JWT_SEGMENTS_CLAIM: !Ref JwtSegmentsClaim

Resources:
  # Infrastructure

  Network:
    Type: AWS::CloudFormation::Stack
    Condition: MakesNetwork
    Properties:
      TemplateURL: infra/network.yaml
      Parameters:
        Size: !Ref Size

  FunctionSecurityGroup:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: The Handbill functions
      VpcId: !If [MakesNetwork, !GetAtt Network.Outputs.VpcId, !Ref VpcId]

  Database:
    Type: AWS::CloudFormation::Stack
    Condition: MakesDatabase
    Metadata:
      # A database that is still being made cannot be rolled back, so the cache must succeed first.
      # DependsOn cannot name a resource that has a condition, but a reference has the same effect.
      After: !If [MakesCache, !Ref Cache, ""]
    Properties:
      TemplateURL: infra/database.yaml
      Parameters:
        Size: !Ref Size
        VpcId: !If [MakesNetwork, !GetAtt Network.Outputs.VpcId, !Ref VpcId]
        SubnetIds: !If [MakesNetwork, !GetAtt Network.Outputs.SubnetIds, !Ref SubnetIds]
        ClientSecurityGroup: !Ref FunctionSecurityGroup
        MaxCapacity: !Ref DatabaseMaxCapacity
        Snapshot: !Ref DatabaseSnapshot
        SnapshotOwnerSecret: !Ref DatabaseOwnerSecret

  Cache:
    Type: AWS::CloudFormation::Stack
    Condition: MakesCache
    Properties:
      TemplateURL: infra/cache.yaml
      Parameters:
        VpcId: !If [MakesNetwork, !GetAtt Network.Outputs.VpcId, !Ref VpcId]
        SubnetIds: !If [MakesNetwork, !GetAtt Network.Outputs.SubnetIds, !Ref SubnetIds]
        ClientSecurityGroup: !Ref FunctionSecurityGroup

  Edge:
    Type: AWS::CloudFormation::Stack
    Condition: MakesEdge
    Properties:
      TemplateURL: infra/edge.yaml
      Parameters:
        ApiDomain: !Sub ${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
        Bucket: !Ref CreativesBucket
        OriginSecret: !Ref OriginSecret
        SecretsVersion: !Ref SecretsVersion
        DomainName: !Ref DomainName
        CertificateArn: !Ref CertificateArn
        WebAclArn: !Ref WebAclArn

  Monitoring:
    Type: AWS::CloudFormation::Stack
    Properties:
      TemplateURL: infra/monitoring.yaml
      Parameters:
        Stack: !Ref AWS::StackName
        ApiId: !Ref Api
        LogGroup: !Ref Logs
        AlarmEmail: !Ref AlarmEmail
        Size: !Ref Size
        BannerEventsQueue: !GetAtt BannerEventsQueue.QueueName
        BannerEventsDeadLetters: !GetAtt BannerEventsDeadLetters.QueueName
        AdEventsQueue: !GetAtt AdEventsQueue.QueueName
        AdEventsDeadLetters: !GetAtt AdEventsDeadLetters.QueueName
        OutreachEventsQueue: !GetAtt OutreachEventsQueue.QueueName
        OutreachEventsDeadLetters: !GetAtt OutreachEventsDeadLetters.QueueName
        OutreachSendsQueue: !GetAtt OutreachSendsQueue.QueueName
        OutreachSendsDeadLetters: !GetAtt OutreachSendsDeadLetters.QueueName
        ActivityQueue: !GetAtt ActivityQueue.QueueName
        ActivityDeadLetters: !GetAtt ActivityDeadLetters.QueueName
        FeedQueue: !GetAtt FeedQueue.QueueName
        FeedDeadLetters: !GetAtt FeedDeadLetters.QueueName
        WebhookQueue: !GetAtt WebhookQueue.QueueName
        WebhookDeadLetters: !GetAtt WebhookDeadLetters.QueueName
        SesEventsQueue: !If [UsesSes, !GetAtt SesEventsQueue.QueueName, ""]
        SesEventsDeadLetters: !If [UsesSes, !GetAtt SesEventsDeadLetters.QueueName, ""]
        FailedJobsQueue: !GetAtt FailedJobsQueue.QueueName

  Logs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties: {RetentionInDays: !Ref LogRetentionDays}

  # Shared by every product

  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      DefaultRouteSettings: # each route has its own allowance, so a flood on one starves no other
        ThrottlingRateLimit: !If [HasRouteRate, !Ref RouteRateLimit, !FindInMap [Throttles, !Ref Size, Rate]]
        ThrottlingBurstLimit: !If [HasRouteBurst, !Ref RouteBurstLimit, !FindInMap [Throttles, !Ref Size, Burst]]

  DomainLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata:
      BuildMethod: python3.13
      BuildArchitecture: x86_64
    Properties:
      ContentUri: layers/domain
      RetentionPolicy: Delete # or every release stays, and counts against the account's code storage
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [x86_64]

  # Never edit a released secret's properties: the update can replace the value in it.
  JwtSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      Description: Signs and verifies HS256 sign-in tokens
      GenerateSecretString:
        SecretStringTemplate: '{"previous": ""}'
        GenerateStringKey: current
        PasswordLength: 64
        ExcludePunctuation: true

  SigningKey:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate # links in sent e-mail need it
    UpdateReplacePolicy: Retain
    Properties:
      Description: Signs the tokens that Handbill hands out, such as tracking tokens
      GenerateSecretString:
        SecretStringTemplate: '{"previous": ""}'
        GenerateStringKey: current
        PasswordLength: 64
        ExcludePunctuation: true

  OriginSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      Description: Shows that a request came through CloudFront
      GenerateSecretString:
        SecretStringTemplate: '{"previous": ""}'
        GenerateStringKey: current
        PasswordLength: 64
        ExcludePunctuation: true

  ReadsJwtSecret:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !Ref JwtSecret}]

  ReadsSigningKey:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !Ref SigningKey}]

  ReadsOriginSecret:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: secretsmanager:GetSecretValue, Resource: !Ref OriginSecret}]

  ReadsStoreSecrets:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: secretsmanager:GetSecretValue
            Resource:
              - !If [MakesDatabase, !GetAtt Database.Outputs.AppSecret, !Ref DatabaseUrlSecret]
              - !If [MakesCache, !Ref AWS::NoValue, !Ref RedisUrlSecret]
          - Effect: Allow
            Action: kms:Decrypt # a secret of your own may be under a key of your own
            Resource: "*"
            Condition:
              StringEquals:
                kms:ViaService: !Sub secretsmanager.${AWS::Region}.amazonaws.com
                kms:EncryptionContext:SecretARN: [!Ref DatabaseUrlSecret, !Ref RedisUrlSecret]

  # Lambda leaves a record here when a job has failed, timed out or crashed on each of three tries.
  FailedJobsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 86400

  Migrate:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/migrate
      Timeout: 900
      Environment:
        Variables:
          DATABASE_OWNER_SECRET_ARN: !If [MakesDatabase, !GetAtt Database.Outputs.OwnerSecret, !Ref DatabaseOwnerSecret]
      Policies:
        - !Ref ReadsStoreSecrets
        - !If
          - HasOwner
          - AWSSecretsManagerGetSecretValuePolicy:
              SecretArn: !If [MakesDatabase, !GetAtt Database.Outputs.OwnerSecret, !Ref DatabaseOwnerSecret]
          - !Ref AWS::NoValue

  # Every other function waits for this, so no new code meets an old schema. Within a section each
  # also waits for the one before it, since EC2 throttles dozens of VPC functions made at once.
  Migration:
    Type: AWS::CloudFormation::CustomResource
    Properties:
      ServiceToken: !GetAtt Migrate.Arn
      ServiceTimeout: 960
      # It runs again whenever one of these changes.
      Code: !Ref DomainLayer
      Secrets: !Ref SecretsVersion
      Settings: !Sub ${TimeZone} ${Currency} ${PublicUrl} ${JwtJwksUrl} ${JwtAudience} ${JwtAudienceClaim} ${JwtRoleMap} ${DatabaseUrlSecret} ${DatabaseOwnerSecret} ${DatabaseSnapshot} ${RedisUrlSecret}

  EventRetention:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      CodeUri: functions/event_retention
      Timeout: 900
      Environment:
        Variables:
          EVENT_RETENTION_DAYS: !Ref EventRetentionDays
          FEED_RETENTION_DAYS: !Ref FeedRetentionDays
          ACTIVITY_RETENTION_DAYS: !Ref ActivityRetentionDays
          CART_RETENTION_DAYS: !Ref CartRetentionDays
          DELIVERY_RETENTION_DAYS: !Ref DeliveryRetentionDays
          CALLBACK_RETENTION_DAYS: !Ref CallbackRetentionDays
      Policies: [!Ref ReadsStoreSecrets]
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        Nightly:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-event_retention
            ScheduleExpression: cron(0 3 * * ? *)
            ScheduleExpressionTimezone: !Ref TimeZone

  Audit:
    Type: AWS::Serverless::Function
    DependsOn: EventRetention
    Properties:
      CodeUri: functions/audit
      Timeout: 900
      Policies: [!Ref ReadsStoreSecrets]
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        Nightly:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-audit
            ScheduleExpression: cron(0 4 * * ? *)
            ScheduleExpressionTimezone: !Ref TimeZone

  ApiDocs:
    Type: AWS::Serverless::Function
    DependsOn: Audit
    Properties:
      CodeUri: functions/api_docs
      Policies: [!Ref ReadsOriginSecret]
      Events:
        OpenApi: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/openapi.json"}}
        # Takes every path that no other function has, so that a 404 has the usual error shape.
        Default: {Type: HttpApi, Properties: {ApiId: !Ref Api}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  HostSync:
    Type: AWS::Serverless::Function
    DependsOn: ApiDocs
    Properties:
      CodeUri: functions/host_sync
      MemorySize: 1769 # a whole core, for the user import
      Environment:
        Variables:
          ACTIVITY_QUEUE_URL: !Ref ActivityQueue
          PHONE_REGION: !Ref PhoneRegion
          PROMOTION_HOLD_MINUTES: !Ref PromotionHoldMinutes
          WEBHOOK_ALLOWED_HOSTS: !Ref WebhookAllowedHosts
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsSigningKey, !Ref ReadsJwtSecret, !Ref NudgesFeed, !Ref QueuesActivity]
      Events:
        Host: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/host/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  ActivityQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 181 # six times the writer's timeout, plus the batching window
      MessageRetentionPeriod: 604800
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt ActivityDeadLetters.Arn
        maxReceiveCount: 100

  ActivityDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  QueuesActivity:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: !GetAtt ActivityQueue.Arn}]

  ActivityWriter:
    Type: AWS::Serverless::Function
    DependsOn: HostSync
    Properties:
      CodeUri: functions/activity_writer
      Timeout: 30
      Policies:
        - !Ref ReadsStoreSecrets
        - !Ref ReadsSigningKey
        - !Ref NudgesFeed
        - Statement:
            - Effect: Deny
              Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
              NotResource: !GetAtt ActivityQueue.Arn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt ActivityQueue.Arn
            BatchSize: 1000
            MaximumBatchingWindowInSeconds: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: !If [CapsWriters, {MaximumConcurrency: 4}, !Ref AWS::NoValue]

  SegmentProtocol:
    Type: AWS::Serverless::Function
    DependsOn: ActivityWriter
    Properties:
      CodeUri: functions/segment_protocol
      MemorySize: 1769 # a whole core, since a client waits only 15 s for a batch of thousands
      Environment:
        Variables:
          ACTIVITY_QUEUE_URL: !Ref ActivityQueue
          PHONE_REGION: !Ref PhoneRegion
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsSigningKey, !Ref NudgesFeed, !Ref QueuesActivity]
      Events:
        Protocol: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  # House banners

  BannerAdmin:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      CodeUri: functions/banner_admin
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsJwtSecret, !Ref NudgesFeed]
      Events:
        Banners: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/admin/banners"}}
        BannersBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/admin/banners/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  PlacementAdmin:
    Type: AWS::Serverless::Function
    DependsOn: BannerAdmin
    Properties:
      CodeUri: functions/placement_admin
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsJwtSecret, !Ref NudgesFeed]
      Events:
        Placements: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/admin/placements"}}
        PlacementsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/admin/placements/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  CampaignAdmin:
    Type: AWS::Serverless::Function
    DependsOn: PlacementAdmin
    Properties:
      CodeUri: functions/campaign_admin
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsJwtSecret, !Ref NudgesFeed]
      Events:
        Campaigns: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/admin/campaigns"}}
        CampaignsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/admin/campaigns/{proxy+}"}}
        Rules: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/admin/targeting-rules"}}
        RulesBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/admin/targeting-rules/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  BannerServe:
    Type: AWS::Serverless::Function
    DependsOn: CampaignAdmin
    Properties:
      CodeUri: functions/banner_serve
      MemorySize: 1769 # a whole core, since a page waits for it
      Timeout: 10
      Environment:
        Variables:
          DATABASE_URL: !If
            - MakesDatabase
            - !Sub "postgresql://handbill_app:{{resolve:secretsmanager:${Database.Outputs.AppSecret}:SecretString:password}}@${Database.Outputs.Address}"
            - !Sub "{{resolve:secretsmanager:${DatabaseUrlSecret}}}"
          REDIS_URL: !If [MakesCache, !GetAtt Cache.Outputs.Url, !Sub "{{resolve:secretsmanager:${RedisUrlSecret}}}"]
          ORIGIN_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${OriginSecret}}}"
          SIGNING_KEY_PAIR: !Sub "{{resolve:secretsmanager:${SigningKey}}}"
          JWT_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${JwtSecret}}}"
          BANNER_SERVE_RATE_LIMIT: !Ref BannerServeRateLimit
          BANNER_SERVE_CACHE_TTL_SECONDS: !Ref BannerServeCacheTtlSeconds
          BANNER_EVENTS_QUEUE_URL: !Ref BannerEventsQueue
      Policies:
        - SQSSendMessagePolicy: {QueueName: !GetAtt BannerEventsQueue.QueueName}
      Events:
        Serve: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/banners/serve/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  BannerTrack:
    Type: AWS::Serverless::Function
    DependsOn: BannerServe
    Properties:
      CodeUri: functions/banner_track
      Timeout: 10
      Environment:
        Variables:
          REDIS_URL: !If [MakesCache, !GetAtt Cache.Outputs.Url, !Sub "{{resolve:secretsmanager:${RedisUrlSecret}}}"]
          ORIGIN_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${OriginSecret}}}"
          SIGNING_KEY_PAIR: !Sub "{{resolve:secretsmanager:${SigningKey}}}"
          JWT_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${JwtSecret}}}"
          BANNER_EVENT_RATE_LIMIT: !Ref BannerEventRateLimit
          BANNER_EVENTS_QUEUE_URL: !Ref BannerEventsQueue
      Policies:
        - SQSSendMessagePolicy: {QueueName: !GetAtt BannerEventsQueue.QueueName}
      Events:
        Events: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/banners/events/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  BannerEventsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 181 # six times the writer's timeout, plus the batching window
      MessageRetentionPeriod: 604800
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt BannerEventsDeadLetters.Arn
        maxReceiveCount: 100 # five hours of retries, so that events outwait a database outage

  BannerEventsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  BannerEventWriter:
    Type: AWS::Serverless::Function
    DependsOn: BannerTrack
    Properties:
      CodeUri: functions/banner_event_writer
      Timeout: 30
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsSigningKey
        - Statement: # for an SQS event, SAM allows these on every queue in the account
            - Effect: Deny
              Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
              NotResource: !GetAtt BannerEventsQueue.Arn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt BannerEventsQueue.Arn
            BatchSize: 1000
            MaximumBatchingWindowInSeconds: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: !If [CapsWriters, {MaximumConcurrency: 4}, !Ref AWS::NoValue]

  BannerScheduleSync:
    Type: AWS::Serverless::Function
    DependsOn: BannerEventWriter
    Properties:
      CodeUri: functions/banner_schedule_sync
      Timeout: 55
      Policies: [!Ref ReadsStoreSecrets, !Ref NudgesFeed]
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        EachMinute:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-banner_schedule_sync
            ScheduleExpression: rate(1 minute)

  BannerStatsRollup:
    Type: AWS::Serverless::Function
    DependsOn: BannerScheduleSync
    Properties:
      CodeUri: functions/banner_stats_rollup
      Timeout: 900
      Policies: [!Ref ReadsStoreSecrets]
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        Nightly:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-banner_stats_rollup
            ScheduleExpression: cron(15 0 * * ? *)
            ScheduleExpressionTimezone: !Ref TimeZone

  # Paid ads

  CreativesBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      VersioningConfiguration: {Status: Enabled}
      BucketEncryption:
        ServerSideEncryptionConfiguration: [{ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}}]
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      CorsConfiguration:
        CorsRules: # the presigned form is the credential, so any page may post one
          - {AllowedMethods: [POST], AllowedOrigins: ["*"], AllowedHeaders: ["*"]}
      LifecycleConfiguration:
        Rules:
          - {Prefix: uploads/, ExpirationInDays: 1, Status: Enabled, NoncurrentVersionExpiration: {NoncurrentDays: 1}}
          - {Prefix: public/, Status: Enabled, NoncurrentVersionExpiration: {NoncurrentDays: 30}}

  AdTeam:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      CodeUri: functions/ad_team
      Environment:
        Variables:
          SPONSORED_FLOOR: !Ref SponsoredFloor
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsSigningKey, !Ref ReadsJwtSecret, !Ref NudgesFeed]
      Events:
        Team: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/team/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  AdEmployers:
    Type: AWS::Serverless::Function
    DependsOn: AdTeam
    Properties:
      CodeUri: functions/ad_employers
      MemorySize: 1769 # a whole core, for decoding images
      Environment:
        Variables:
          ADS_ALLOWED_DOMAINS: !Ref AdsAllowedDomains
          CREATIVES_BUCKET: !Ref CreativesBucket
          SPONSORED_FLOOR: !Ref SponsoredFloor
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - !Ref ReadsSigningKey
        - !Ref ReadsJwtSecret
        - Statement:
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub "${CreativesBucket.Arn}/uploads/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub "${CreativesBucket.Arn}/public/*"
            - Effect: Allow
              Action: s3:ListBucket # without it, a missing file is a 403 rather than a 404
              Resource: !GetAtt CreativesBucket.Arn
      Events:
        Employers: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/employers/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  AdAssets:
    Type: AWS::Serverless::Function
    DependsOn: AdEmployers
    Properties:
      CodeUri: functions/ad_assets
      MemorySize: 1024 # a visitor waits for it
      Environment:
        Variables:
          CREATIVES_BUCKET: !Ref CreativesBucket
      Policies:
        - !Ref ReadsOriginSecret
        - Statement:
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${CreativesBucket.Arn}/public/*"
            - Effect: Allow
              Action: s3:ListBucket # without it, a missing file is a 403 rather than a 404
              Resource: !GetAtt CreativesBucket.Arn
      Events:
        Images: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/public/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  AdServe:
    Type: AWS::Serverless::Function
    DependsOn: AdAssets
    Properties:
      CodeUri: functions/ad_serve
      MemorySize: 1769 # a whole core, since a page waits for it
      Environment:
        Variables:
          DATABASE_URL: !If
            - MakesDatabase
            - !Sub "postgresql://handbill_app:{{resolve:secretsmanager:${Database.Outputs.AppSecret}:SecretString:password}}@${Database.Outputs.Address}"
            - !Sub "{{resolve:secretsmanager:${DatabaseUrlSecret}}}"
          REDIS_URL: !If [MakesCache, !GetAtt Cache.Outputs.Url, !Sub "{{resolve:secretsmanager:${RedisUrlSecret}}}"]
          ORIGIN_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${OriginSecret}}}"
          SIGNING_KEY_PAIR: !Sub "{{resolve:secretsmanager:${SigningKey}}}"
          JWT_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${JwtSecret}}}"
          AD_SERVE_RATE_LIMIT: !Ref AdServeRateLimit
          AD_SERVE_CACHE_TTL_SECONDS: !Ref AdServeCacheTtlSeconds
          AD_EVENTS_QUEUE_URL: !Ref AdEventsQueue
      Policies:
        - SQSSendMessagePolicy: {QueueName: !GetAtt AdEventsQueue.QueueName}
      Events:
        Serve: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/marketplace/ads/campaign_placements/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  AdTrack:
    Type: AWS::Serverless::Function
    DependsOn: AdServe
    Properties:
      CodeUri: functions/ad_track
      MemorySize: 1024 # a visitor waits for it
      Environment:
        Variables:
          DATABASE_URL: !If
            - MakesDatabase
            - !Sub "postgresql://handbill_app:{{resolve:secretsmanager:${Database.Outputs.AppSecret}:SecretString:password}}@${Database.Outputs.Address}"
            - !Sub "{{resolve:secretsmanager:${DatabaseUrlSecret}}}"
          REDIS_URL: !If [MakesCache, !GetAtt Cache.Outputs.Url, !Sub "{{resolve:secretsmanager:${RedisUrlSecret}}}"]
          ORIGIN_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${OriginSecret}}}"
          SIGNING_KEY_PAIR: !Sub "{{resolve:secretsmanager:${SigningKey}}}"
          JWT_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${JwtSecret}}}"
          AD_EVENT_RATE_LIMIT: !Ref AdEventRateLimit
          AD_EVENTS_QUEUE_URL: !Ref AdEventsQueue
      Policies:
        - SQSSendMessagePolicy: {QueueName: !GetAtt AdEventsQueue.QueueName}
      Events:
        Views: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/marketplace/ads/impressions/{proxy+}"}}
        Clicks: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/marketplace/ads/clicks/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  AdEventsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 181 # six times the writer's timeout, plus the batching window
      MessageRetentionPeriod: 604800
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt AdEventsDeadLetters.Arn
        maxReceiveCount: 100 # five hours of retries, so that events outwait a database outage

  AdEventsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  SponsoredTrack:
    Type: AWS::Serverless::Function
    DependsOn: AdTrack
    Properties:
      CodeUri: functions/sponsored_track
      Environment:
        Variables:
          AD_EVENTS_QUEUE_URL: !Ref AdEventsQueue
      Policies:
        - !Ref ReadsOriginSecret
        - !Ref ReadsSigningKey
        - !Ref ReadsJwtSecret
        - SQSSendMessagePolicy: {QueueName: !GetAtt AdEventsQueue.QueueName}
      Events:
        Events: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v2/events"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  AdEventWriter:
    Type: AWS::Serverless::Function
    DependsOn: SponsoredTrack
    Properties:
      CodeUri: functions/ad_event_writer
      Timeout: 30
      Policies:
        - !Ref ReadsStoreSecrets
        - !Ref ReadsSigningKey
        - !Ref NudgesFeed
        - Statement:
            - Effect: Deny
              Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
              NotResource: !GetAtt AdEventsQueue.Arn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt AdEventsQueue.Arn
            BatchSize: 1000
            MaximumBatchingWindowInSeconds: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: !If [CapsWriters, {MaximumConcurrency: 2}, !Ref AWS::NoValue] # its batches take turns

  AdLifecycle:
    Type: AWS::Serverless::Function
    DependsOn: AdEventWriter
    Properties:
      CodeUri: functions/ad_lifecycle
      Timeout: 280
      Environment:
        Variables:
          SPONSORED_FLOOR: !Ref SponsoredFloor
      Policies: [!Ref ReadsStoreSecrets, !Ref NudgesFeed]
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        EveryFiveMinutes:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-ad_lifecycle
            ScheduleExpression: rate(5 minutes)

  AdCreditConsume:
    Type: AWS::Serverless::Function
    DependsOn: AdLifecycle
    Properties:
      CodeUri: functions/ad_credit_consume
      Timeout: 900
      Policies: [!Ref ReadsStoreSecrets, !Ref NudgesFeed]
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        Daily:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-ad_credit_consume
            ScheduleExpression: cron(5 0 * * ? *)
            ScheduleExpressionTimezone: !Ref TimeZone

  AdStatsRollup:
    Type: AWS::Serverless::Function
    DependsOn: AdCreditConsume
    Properties:
      CodeUri: functions/ad_stats_rollup
      Timeout: 900
      Policies: [!Ref ReadsStoreSecrets]
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        Nightly:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-ad_stats_rollup
            ScheduleExpression: cron(25 0 * * ? *)
            ScheduleExpressionTimezone: !Ref TimeZone

  # Coupons

  PromotionAdmin:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      CodeUri: functions/promotion_admin
      MemorySize: 1769 # a whole core, for making codes
      Environment:
        Variables:
          PROMOTION_ADMIN_RATE_LIMIT: !Ref PromotionAdminRateLimit
          PROMOTION_ADMIN_RATE_WINDOW_SECONDS: !Ref PromotionAdminRateWindowSeconds
          PROMOTION_ADMIN_CACHE_TTL_SECONDS: !Ref PromotionAdminCacheTtlSeconds
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsJwtSecret, !Ref NudgesFeed]
      Events:
        Promotions: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/promotions"}}
        PromotionsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/promotions/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  PromotionCustomer:
    Type: AWS::Serverless::Function
    DependsOn: PromotionAdmin
    Properties:
      CodeUri: functions/promotion_customer
      MemorySize: 1024 # a visitor waits for it
      Environment:
        Variables:
          DATABASE_URL: !If
            - MakesDatabase
            - !Sub "postgresql://handbill_app:{{resolve:secretsmanager:${Database.Outputs.AppSecret}:SecretString:password}}@${Database.Outputs.Address}"
            - !Sub "{{resolve:secretsmanager:${DatabaseUrlSecret}}}"
          REDIS_URL: !If [MakesCache, !GetAtt Cache.Outputs.Url, !Sub "{{resolve:secretsmanager:${RedisUrlSecret}}}"]
          ORIGIN_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${OriginSecret}}}"
          SIGNING_KEY_PAIR: !Sub "{{resolve:secretsmanager:${SigningKey}}}"
          JWT_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${JwtSecret}}}"
          PROMOTION_HOLD_MINUTES: !Ref PromotionHoldMinutes
          PROMOTION_CUSTOMER_OPERATION_RATE_LIMIT: !Ref PromotionCustomerOperationRateLimit
          PROMOTION_CUSTOMER_RATE_WINDOW_SECONDS: !Ref PromotionCustomerRateWindowSeconds
          PROMOTION_CUSTOMER_CACHE_TTL_SECONDS: !Ref PromotionCustomerCacheTtlSeconds
      Events:
        Web: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/promotions"}}
        WebBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/promotions/{proxy+}"}}
        Mobile: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/mobile/promotions"}}
        MobileBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/mobile/promotions/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  # Offers and checkout

  StripeSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      Description: Fill this in to take cards through Stripe
      SecretString: '{"secretKey": "", "webhookSecret": ""}'

  MpesaSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      Description: Fill this in to take M-Pesa
      SecretString: '{"consumerKey": "", "consumerSecret": "", "shortcode": "", "passkey": ""}'

  SubscriptionAdmin:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      CodeUri: functions/subscription_admin
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsSigningKey, !Ref ReadsJwtSecret, !Ref NudgesFeed]
      Events:
        Admin: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/subscription-plans/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  SubscriptionCheckout:
    Type: AWS::Serverless::Function
    DependsOn: SubscriptionAdmin
    Properties:
      CodeUri: functions/subscription_checkout
      MemorySize: 1024 # a visitor waits for it
      Environment:
        Variables:
          STRIPE_SECRET_ARN: !Ref StripeSecret
          MPESA_SECRET_ARN: !Ref MpesaSecret
          STRIPE_API_URL: !Ref StripeApiUrl
          MPESA_API_URL: !Ref MpesaApiUrl
          APP_BASE_URL: !Ref AppBaseUrl
          PROMO_VALIDATE_RATE_LIMIT: !Ref PromoValidateRateLimit
          CHECKOUT_RATE_LIMIT: !Ref CheckoutRateLimit
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - !Ref ReadsSigningKey
        - !Ref ReadsJwtSecret
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref StripeSecret}
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref MpesaSecret}
      Events:
        Subscriptions: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/subscriptions/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  PaymentWebhooks:
    Type: AWS::Serverless::Function
    DependsOn: SubscriptionCheckout
    Properties:
      CodeUri: functions/payment_webhooks
      Environment:
        Variables:
          STRIPE_SECRET_ARN: !Ref StripeSecret
          MPESA_SECRET_ARN: !Ref MpesaSecret
          STRIPE_API_URL: !Ref StripeApiUrl
          MPESA_API_URL: !Ref MpesaApiUrl
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - !Ref ReadsSigningKey
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref StripeSecret}
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref MpesaSecret}
      Events:
        Stripe: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/webhooks/stripe"}}
        Mpesa: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/webhooks/mpesa/{proxy+}"}}
        MobileMoney: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/webhooks/mobile-money/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  SubscriptionReconcile:
    Type: AWS::Serverless::Function
    DependsOn: PaymentWebhooks
    Properties:
      CodeUri: functions/subscription_reconcile
      Timeout: 280
      Environment:
        Variables:
          STRIPE_SECRET_ARN: !Ref StripeSecret
          MPESA_SECRET_ARN: !Ref MpesaSecret
          STRIPE_API_URL: !Ref StripeApiUrl
          MPESA_API_URL: !Ref MpesaApiUrl
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsSigningKey
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref StripeSecret}
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref MpesaSecret}
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        EveryFiveMinutes:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-subscription_reconcile
            ScheduleExpression: rate(5 minutes)

  # Outreach

  SendgridSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      Description: Fill this in to send e-mail through SendGrid
      SecretString: '{"apiKey": "", "fromAddress": "", "fromName": "", "webhookKey": ""}'

  FcmSecret:
    Type: AWS::SecretsManager::Secret
    Properties:
      Description: To send pushes, replace this with a Firebase service account's key file
      SecretString: '{}'

  OutreachAdmin:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      CodeUri: functions/outreach_admin
      Environment:
        Variables:
          SENDGRID_SECRET_ARN: !Ref SendgridSecret
          FCM_SECRET_ARN: !Ref FcmSecret
          OUTREACH_SENDS_QUEUE_URL: !Ref OutreachSendsQueue
          SENDGRID_API_URL: !Ref SendgridApiUrl
          EMAIL_PROVIDER: !Ref EmailProvider
          SES_FROM_ADDRESS: !Ref SesFromAddress
          SES_CONFIGURATION_SET: !Sub ${AWS::StackName}-mail
          OUTREACH_SENDERS: !Ref OutreachSenders
          FCM_API_URL: !Ref FcmApiUrl
          SMS_SENDER_ID: !Ref SmsSenderId
          EMAIL_FOOTER: !Ref EmailFooter
          APP_BASE_URL: !Ref AppBaseUrl
          OUTREACH_EVENTS_QUEUE_URL: !Ref OutreachEventsQueue
          OUTREACH_EVENT_RATE_LIMIT: !Ref OutreachEventRateLimit
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - !Ref ReadsSigningKey
        - !Ref ReadsJwtSecret
        - !If [UsesSes, !Ref SendsThroughSes, !Ref AWS::NoValue]
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref SendgridSecret}
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref FcmSecret}
        - SQSSendMessagePolicy: {QueueName: !GetAtt OutreachSendsQueue.QueueName}
        - SQSSendMessagePolicy: {QueueName: !GetAtt OutreachEventsQueue.QueueName}
        - Statement:
            - Effect: Allow
              Action: sns:Publish
              NotResource: !Sub "arn:${AWS::Partition}:sns:*:*:*" # phone numbers, and no topic
            - Effect: Allow
              Action: [sns:GetSMSSandboxAccountStatus, sns:ListSMSSandboxPhoneNumbers]
              Resource: "*" # these actions take no resource
            - Effect: Allow # SNS passes texts, and questions about its sandbox, on in the caller's name
              Action: [sms-voice:SendTextMessage, sms-voice:DescribeAccountAttributes, sms-voice:DescribeVerifiedDestinationNumbers]
              Resource: "*"
              Condition: {StringEquals: {aws:CalledViaLast: sns.amazonaws.com}}
      Events:
        Campaigns: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/subscription-plans/campaigns"}}
        CampaignsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/subscription-plans/campaigns/{proxy+}"}}
        SendingRules: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/sending-rules"}}
        Brand: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/brand"}}
        Previews: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/message-previews"}}
        Templates: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/message-templates"}}
        TemplatesBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/message-templates/{proxy+}"}}
        Journeys: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/journeys"}}
        JourneysBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/journeys/{proxy+}"}}
        Messages: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/host/messages"}}
        MessagesBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/host/messages/{proxy+}"}}
        Notices: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/message-notices"}}
        NoticesBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/message-notices/{proxy+}"}}
        Broadcasts: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/notifications/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  OutreachInbox:
    Type: AWS::Serverless::Function
    DependsOn: OutreachAdmin
    Properties:
      CodeUri: functions/outreach_inbox
      MemorySize: 1024 # a visitor waits for it
      Environment:
        Variables:
          OUTREACH_EVENTS_QUEUE_URL: !Ref OutreachEventsQueue
          OUTREACH_EVENT_RATE_LIMIT: !Ref OutreachEventRateLimit
      Policies:
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - !Ref ReadsJwtSecret
        - !Ref ReadsSigningKey
        - SQSSendMessagePolicy: {QueueName: !GetAtt OutreachEventsQueue.QueueName}
      Events:
        Campaigns: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/subscriptions/campaigns/{proxy+}"}}
        Devices: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/notifications/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  MessageLinks:
    Type: AWS::Serverless::Function
    DependsOn: OutreachInbox
    Properties:
      CodeUri: functions/message_links
      MemorySize: 1024 # a visitor waits for it
      Environment:
        Variables:
          OUTREACH_EVENTS_QUEUE_URL: !Ref OutreachEventsQueue
          SENDGRID_SECRET_ARN: !Ref SendgridSecret
          SENDGRID_API_URL: !Ref SendgridApiUrl
          EMAIL_PROVIDER: !Ref EmailProvider
          SES_FROM_ADDRESS: !Ref SesFromAddress
          SES_CONFIGURATION_SET: !Sub ${AWS::StackName}-mail
          OUTREACH_SENDERS: !Ref OutreachSenders
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - !Ref ReadsSigningKey
        - !If [UsesSes, !Ref SendsThroughSes, !Ref AWS::NoValue]
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref SendgridSecret}
        - SQSSendMessagePolicy: {QueueName: !GetAtt OutreachEventsQueue.QueueName}
      Events:
        Links: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/messages/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  MessageWebhooks:
    Type: AWS::Serverless::Function
    DependsOn: MessageLinks
    Properties:
      CodeUri: functions/message_webhooks
      Environment:
        Variables:
          SENDGRID_SECRET_ARN: !Ref SendgridSecret
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref SendgridSecret}
      Events:
        Sendgrid: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/webhooks/sendgrid"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  OutreachEventsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 181 # six times the writer's timeout, plus the batching window
      MessageRetentionPeriod: 604800
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt OutreachEventsDeadLetters.Arn
        maxReceiveCount: 100 # five hours of retries, so that events outwait a database outage

  OutreachEventsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  OutreachEventWriter:
    Type: AWS::Serverless::Function
    DependsOn: MessageWebhooks
    Properties:
      CodeUri: functions/outreach_event_writer
      Timeout: 30
      Policies:
        - !Ref ReadsStoreSecrets
        - !Ref ReadsSigningKey
        - !Ref NudgesFeed
        - Statement:
            - Effect: Deny
              Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
              NotResource: !GetAtt OutreachEventsQueue.Arn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt OutreachEventsQueue.Arn
            BatchSize: 1000
            MaximumBatchingWindowInSeconds: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: !If [CapsWriters, {MaximumConcurrency: 2}, !Ref AWS::NoValue] # its batches take turns

  OutreachDispatch:
    Type: AWS::Serverless::Function
    DependsOn: OutreachEventWriter
    Properties:
      CodeUri: functions/outreach_dispatch
      Timeout: 840
      Environment:
        Variables:
          SENDGRID_SECRET_ARN: !Ref SendgridSecret
          FCM_SECRET_ARN: !Ref FcmSecret
          OUTREACH_SENDS_QUEUE_URL: !Ref OutreachSendsQueue
          SENDGRID_API_URL: !Ref SendgridApiUrl
          EMAIL_PROVIDER: !Ref EmailProvider
          SES_FROM_ADDRESS: !Ref SesFromAddress
          SES_CONFIGURATION_SET: !Sub ${AWS::StackName}-mail
          OUTREACH_SENDERS: !Ref OutreachSenders
          FCM_API_URL: !Ref FcmApiUrl
          SMS_SENDER_ID: !Ref SmsSenderId
          EMAIL_FOOTER: !Ref EmailFooter
          APP_BASE_URL: !Ref AppBaseUrl
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsSigningKey
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref SendgridSecret}
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref FcmSecret}
        - SQSSendMessagePolicy: {QueueName: !GetAtt OutreachSendsQueue.QueueName}
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        EveryQuarterHour:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-outreach_dispatch
            ScheduleExpression: rate(15 minutes)

  OutreachSendsQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 1440 # six times the sender's timeout
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt OutreachSendsDeadLetters.Arn
        maxReceiveCount: 10

  OutreachSendsDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  OutreachSender:
    Type: AWS::Serverless::Function
    DependsOn: OutreachDispatch
    Properties:
      CodeUri: functions/outreach_sender
      MemorySize: 1024 # it renders and sends 16 messages at once
      Timeout: 240
      RecursiveLoop: Allow # a sender that stops early queues its successor
      Environment:
        Variables:
          SENDGRID_SECRET_ARN: !Ref SendgridSecret
          FCM_SECRET_ARN: !Ref FcmSecret
          OUTREACH_SENDS_QUEUE_URL: !Ref OutreachSendsQueue
          SENDGRID_API_URL: !Ref SendgridApiUrl
          EMAIL_PROVIDER: !Ref EmailProvider
          SES_FROM_ADDRESS: !Ref SesFromAddress
          SES_CONFIGURATION_SET: !Sub ${AWS::StackName}-mail
          OUTREACH_SENDERS: !Ref OutreachSenders
          FCM_API_URL: !Ref FcmApiUrl
          SMS_SENDER_ID: !Ref SmsSenderId
          EMAIL_FOOTER: !Ref EmailFooter
          APP_BASE_URL: !Ref AppBaseUrl
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsSigningKey
        - !If [UsesSes, !Ref SendsThroughSes, !Ref AWS::NoValue]
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref SendgridSecret}
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref FcmSecret}
        - SQSSendMessagePolicy: {QueueName: !GetAtt OutreachSendsQueue.QueueName}
        - Statement:
            - Effect: Allow
              Action: sns:Publish
              NotResource: !Sub "arn:${AWS::Partition}:sns:*:*:*" # phone numbers, and no topic
            - Effect: Allow
              Action: [sns:GetSMSSandboxAccountStatus, sns:ListSMSSandboxPhoneNumbers]
              Resource: "*" # these actions take no resource
            - Effect: Allow # SNS passes texts, and questions about its sandbox, on in the caller's name
              Action: [sms-voice:SendTextMessage, sms-voice:DescribeAccountAttributes, sms-voice:DescribeVerifiedDestinationNumbers]
              Resource: "*"
              Condition: {StringEquals: {aws:CalledViaLast: sns.amazonaws.com}}
            - Effect: Deny
              Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
              NotResource: !GetAtt OutreachSendsQueue.Arn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt OutreachSendsQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: !Ref OutreachSenders}

  # Amazon SES. Its events go from the configuration set to a topic, a queue and a writer.

  SesConfigurationSet:
    Type: AWS::SES::ConfigurationSet
    Condition: UsesSes
    Properties:
      Name: !Sub ${AWS::StackName}-mail

  SendsThroughSes:
    Type: AWS::IAM::ManagedPolicy
    Condition: UsesSes
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [ses:SendEmail, ses:SendRawEmail] # raw content needs both
            Resource:
              # The sender's identity may be its address or a domain, and the sandbox checks the recipient's too.
              - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:identity/*
              - !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/${SesConfigurationSet}
            Condition: {StringEquals: {ses:FromAddress: !Ref SesFromAddress}}
          - Effect: Allow
            Action: ses:GetAccount
            Resource: "*" # this action takes no resource

  SesEventsTopic:
    Type: AWS::SNS::Topic
    Condition: UsesSes

  SesEventsTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Condition: UsesSes
    Properties:
      Topics: [!Ref SesEventsTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: ses.amazonaws.com}
            Action: sns:Publish
            Resource: !Ref SesEventsTopic
            Condition:
              StringEquals:
                AWS:SourceAccount: !Ref AWS::AccountId
                AWS:SourceArn: !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/${SesConfigurationSet}

  SesEventDestination:
    Type: AWS::SES::ConfigurationSetEventDestination
    Condition: UsesSes
    DependsOn: [SesEventsTopicPolicy, SesEventsSubscription] # SES tries the topic at once
    Properties:
      ConfigurationSetName: !Ref SesConfigurationSet
      EventDestination:
        Enabled: true
        MatchingEventTypes: [delivery, bounce, complaint] # with open or click, SES would rewrite the mail
        SnsDestination: {TopicARN: !Ref SesEventsTopic}

  SesEventsQueue:
    Type: AWS::SQS::Queue
    Condition: UsesSes
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 181 # six times the writer's timeout, plus the batching window
      MessageRetentionPeriod: 604800
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt SesEventsDeadLetters.Arn
        maxReceiveCount: 100 # five hours of retries, so that events outwait a database outage

  SesEventsDeadLetters:
    Type: AWS::SQS::Queue
    Condition: UsesSes
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  SesEventsQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Condition: UsesSes
    Properties:
      Queues: [!Ref SesEventsQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: sns.amazonaws.com}
            Action: sqs:SendMessage
            Resource: !GetAtt SesEventsQueue.Arn
            Condition: {ArnEquals: {aws:SourceArn: !Ref SesEventsTopic}}

  SesEventsSubscription:
    Type: AWS::SNS::Subscription
    Condition: UsesSes
    DependsOn: SesEventsQueuePolicy
    Properties: {TopicArn: !Ref SesEventsTopic, Protocol: sqs, Endpoint: !GetAtt SesEventsQueue.Arn}

  SesEventWriter:
    Type: AWS::Serverless::Function
    Condition: UsesSes
    DependsOn: SubscriptionReconcile # last in its chain, since nothing can wait for what may not be made
    Properties:
      CodeUri: functions/ses_event_writer
      Timeout: 30
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - Statement:
            - Effect: Deny
              Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
              NotResource: !GetAtt SesEventsQueue.Arn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt SesEventsQueue.Arn
            BatchSize: 500
            MaximumBatchingWindowInSeconds: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 2} # at every size, since no throttle limits a campaign's events

  # Decisions

  DecisionServe:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      CodeUri: functions/decision_serve
      MemorySize: 1769 # a whole core, since a page waits for it
      Environment:
        Variables:
          DATABASE_URL: !If
            - MakesDatabase
            - !Sub "postgresql://handbill_app:{{resolve:secretsmanager:${Database.Outputs.AppSecret}:SecretString:password}}@${Database.Outputs.Address}"
            - !Sub "{{resolve:secretsmanager:${DatabaseUrlSecret}}}"
          REDIS_URL: !If [MakesCache, !GetAtt Cache.Outputs.Url, !Sub "{{resolve:secretsmanager:${RedisUrlSecret}}}"]
          ORIGIN_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${OriginSecret}}}"
          SIGNING_KEY_PAIR: !Sub "{{resolve:secretsmanager:${SigningKey}}}"
          JWT_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${JwtSecret}}}"
          DECISION_SLOT_RATE_LIMIT: !Ref DecisionSlotRateLimit
          AD_SERVE_CACHE_TTL_SECONDS: !Ref AdServeCacheTtlSeconds
          BANNER_SERVE_CACHE_TTL_SECONDS: !Ref BannerServeCacheTtlSeconds
          AD_EVENTS_QUEUE_URL: !Ref AdEventsQueue
          BANNER_EVENTS_QUEUE_URL: !Ref BannerEventsQueue
      Policies:
        - SQSSendMessagePolicy: {QueueName: !GetAtt BannerEventsQueue.QueueName}
        - SQSSendMessagePolicy: {QueueName: !GetAtt AdEventsQueue.QueueName}
      Events:
        Decisions: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/decisions"}}
        Tag: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/tag.js"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  DecisionAdmin:
    Type: AWS::Serverless::Function
    DependsOn: DecisionServe
    Properties:
      CodeUri: functions/decision_admin
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsSigningKey, !Ref ReadsJwtSecret]
      Events:
        Explain: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/admin/decisions/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  # Auctions for sponsored products

  AuctionServe:
    Type: AWS::Serverless::Function
    DependsOn: DecisionAdmin
    Properties:
      CodeUri: functions/auction_serve
      MemorySize: 1769 # a whole core, since a page waits for it
      Environment:
        Variables:
          DATABASE_URL: !If
            - MakesDatabase
            - !Sub "postgresql://handbill_app:{{resolve:secretsmanager:${Database.Outputs.AppSecret}:SecretString:password}}@${Database.Outputs.Address}"
            - !Sub "{{resolve:secretsmanager:${DatabaseUrlSecret}}}"
          REDIS_URL: !If [MakesCache, !GetAtt Cache.Outputs.Url, !Sub "{{resolve:secretsmanager:${RedisUrlSecret}}}"]
          ORIGIN_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${OriginSecret}}}"
          SIGNING_KEY_PAIR: !Sub "{{resolve:secretsmanager:${SigningKey}}}"
          JWT_SECRET_PAIR: !Sub "{{resolve:secretsmanager:${JwtSecret}}}"
          SPONSORED_FLOOR: !Ref SponsoredFloor
      Events:
        Auctions: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v2/auctions"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  # Segments

  SegmentAdmin:
    Type: AWS::Serverless::Function
    DependsOn: OutreachSender
    Properties:
      CodeUri: functions/segment_admin
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsJwtSecret, !Ref NudgesFeed]
      Events:
        Segments: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/segments"}}
        SegmentsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/segments/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  # Experiments

  ExperimentAdmin:
    Type: AWS::Serverless::Function
    DependsOn: SegmentAdmin
    Properties:
      CodeUri: functions/experiment_admin
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsOriginSecret, !Ref ReadsSigningKey, !Ref ReadsJwtSecret, !Ref NudgesFeed]
      Events:
        Experiments: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/experiments"}}
        ExperimentsBelow: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/experiments/{proxy+}"}}
        Holdout: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/holdout"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  ExperimentResults:
    Type: AWS::Serverless::Function
    DependsOn: ExperimentAdmin
    Properties:
      CodeUri: functions/experiment_results
      Timeout: 900
      Policies: [!Ref ReadsStoreSecrets, !Ref ReadsSigningKey]
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        Hourly:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-experiment_results
            ScheduleExpression: rate(1 hour)

  # The image library

  MediaAdmin:
    Type: AWS::Serverless::Function
    DependsOn: AuctionServe
    Properties:
      CodeUri: functions/media_admin
      MemorySize: 1769 # a whole core, for decoding images
      Environment:
        Variables:
          CREATIVES_BUCKET: !Ref CreativesBucket
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - !Ref ReadsJwtSecret
        - Statement:
            - Effect: Allow
              Action: [s3:PutObject, s3:DeleteObject]
              Resource: !Sub "${CreativesBucket.Arn}/public/media/*"
      Events:
        Library: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/media"}}
        Images: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/media/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  # The console

  Console:
    Type: AWS::Serverless::Function
    DependsOn: Migration
    Properties:
      CodeUri: functions/console
      MemorySize: 1769 # a whole core, for the user import
      Environment:
        Variables:
          APP_BASE_URL: !Ref AppBaseUrl
          PHONE_REGION: !Ref PhoneRegion
          ADS_ALLOWED_DOMAINS: !Ref AdsAllowedDomains
          CREATIVES_BUCKET: !Ref CreativesBucket
          EXPORTS_BUCKET: !Ref ExportsBucket
          EXPORT_RETENTION_DAYS: !Ref ExportRetentionDays
          PROMOTION_ADMIN_CACHE_TTL_SECONDS: !Ref PromotionAdminCacheTtlSeconds
          SENDGRID_SECRET_ARN: !Ref SendgridSecret
          FCM_SECRET_ARN: !Ref FcmSecret
          OUTREACH_SENDS_QUEUE_URL: !Ref OutreachSendsQueue
          SENDGRID_API_URL: !Ref SendgridApiUrl
          EMAIL_PROVIDER: !Ref EmailProvider
          SES_FROM_ADDRESS: !Ref SesFromAddress
          SES_CONFIGURATION_SET: !Sub ${AWS::StackName}-mail
          OUTREACH_SENDERS: !Ref OutreachSenders
          FCM_API_URL: !Ref FcmApiUrl
          SMS_SENDER_ID: !Ref SmsSenderId
          EMAIL_FOOTER: !Ref EmailFooter
          WEBHOOK_ALLOWED_HOSTS: !Ref WebhookAllowedHosts
          SPONSORED_FLOOR: !Ref SponsoredFloor
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - !Ref ReadsSigningKey
        - !Ref ReadsJwtSecret
        - !If [UsesSes, !Ref SendsThroughSes, !Ref AWS::NoValue]
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref SendgridSecret}
        - AWSSecretsManagerGetSecretValuePolicy: {SecretArn: !Ref FcmSecret}
        - SQSSendMessagePolicy: {QueueName: !GetAtt OutreachSendsQueue.QueueName}
        - Statement:
            - Effect: Allow
              Action: s3:GetObject # for the links that it signs
              Resource: !Sub "${ExportsBucket.Arn}/exports/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub "${CreativesBucket.Arn}/public/*"
            - Effect: Allow
              Action: s3:DeleteObject
              Resource: !Sub "${CreativesBucket.Arn}/public/media/*"
            - Effect: Allow
              Action: sns:Publish
              NotResource: !Sub "arn:${AWS::Partition}:sns:*:*:*" # phone numbers, and no topic
            - Effect: Allow
              Action: [sns:GetSMSSandboxAccountStatus, sns:ListSMSSandboxPhoneNumbers]
              Resource: "*" # these actions take no resource
            - Effect: Allow # SNS passes texts, and questions about its sandbox, on in the caller's name
              Action: [sms-voice:SendTextMessage, sms-voice:DescribeAccountAttributes, sms-voice:DescribeVerifiedDestinationNumbers]
              Resource: "*"
              Condition: {StringEquals: {aws:CalledViaLast: sns.amazonaws.com}}
      Events:
        Home: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/console"}}
        Pages: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/console/{proxy+}"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  # Exports

  ExportsBucket: # not the creatives' bucket, so that CloudFront has no way to it
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration: [{ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}}]
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      LifecycleConfiguration:
        Rules: [{Prefix: exports/, ExpirationInDays: !Ref ExportRetentionDays, Status: Enabled}]

  ExportsBucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref ExportsBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt ExportsBucket.Arn, !Sub "${ExportsBucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}

  DataExport:
    Type: AWS::Serverless::Function
    DependsOn: MediaAdmin
    Properties:
      CodeUri: functions/data_export
      MemorySize: 1769 # a whole core, for compressing
      Timeout: 900
      Environment:
        Variables:
          EXPORTS_BUCKET: !Ref ExportsBucket
          EXPORT_RETENTION_DAYS: !Ref ExportRetentionDays
      Policies:
        - !Ref ReadsStoreSecrets
        - Statement:
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub "${ExportsBucket.Arn}/exports/*"
            - Effect: Allow
              Action: s3:ListBucket # without it, a missing file is a 403 rather than a 404
              Resource: !GetAtt ExportsBucket.Arn
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        Nightly:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-data_export
            ScheduleExpression: cron(30 1 * * ? *)
            ScheduleExpressionTimezone: !Ref TimeZone

  # The feed

  FeedQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 330 # six times the reader's timeout
      MessageRetentionPeriod: 3600 # a message is only a nudge, and the events are in the database
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt FeedDeadLetters.Arn
        maxReceiveCount: 20

  FeedDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  NudgesFeed:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Action: sqs:SendMessage, Resource: !GetAtt FeedQueue.Arn}]

  FeedApi:
    Type: AWS::Serverless::Function
    DependsOn: Console
    Properties:
      CodeUri: functions/feed_api
      Environment:
        Variables:
          EXPORTS_BUCKET: !Ref ExportsBucket
          EXPORT_RETENTION_DAYS: !Ref ExportRetentionDays
      Policies:
        - !Ref ReadsStoreSecrets
        - !Ref ReadsOriginSecret
        - !Ref ReadsJwtSecret
        - Statement:
            - Effect: Allow
              Action: s3:GetObject # for the links that it signs
              Resource: !Sub "${ExportsBucket.Arn}/exports/*"
      Events:
        Exports: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/host/exports"}}
        Feed: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/host/events"}}
        History: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/admin/history"}}
        WakeUp: {Type: Schedule, Properties: {Schedule: rate(7 days), Input: '{"wakeUp": true}'}}

  FeedFollow:
    Type: AWS::Serverless::Function
    DependsOn: FeedApi
    Properties:
      CodeUri: functions/feed_follow
      Timeout: 55
      RecursiveLoop: Allow # a reader that is behind nudges its successor
      Environment:
        Variables:
          APP_BASE_URL: !Ref AppBaseUrl
          CART_ABANDONED_MINUTES: !Ref CartAbandonedMinutes
          OUTREACH_SENDS_QUEUE_URL: !Ref OutreachSendsQueue
          WEBHOOK_QUEUE_URL: !Ref WebhookQueue
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsSigningKey
        - SQSSendMessagePolicy: {QueueName: !GetAtt OutreachSendsQueue.QueueName}
        - SQSSendMessagePolicy: {QueueName: !GetAtt WebhookQueue.QueueName}
        - Statement:
            - Effect: Deny
              Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
              NotResource: !GetAtt FeedQueue.Arn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt FeedQueue.Arn
            BatchSize: 10
            ScalingConfig: !If [CapsWriters, {MaximumConcurrency: 2}, !Ref AWS::NoValue] # each reader acts in one place at a time

  FeedCatchUp:
    Type: AWS::Serverless::Function
    DependsOn: FeedFollow
    Properties:
      CodeUri: functions/feed_catch_up
      Timeout: 55
      Environment:
        Variables:
          APP_BASE_URL: !Ref AppBaseUrl
          CART_ABANDONED_MINUTES: !Ref CartAbandonedMinutes
          OUTREACH_SENDS_QUEUE_URL: !Ref OutreachSendsQueue
          WEBHOOK_QUEUE_URL: !Ref WebhookQueue
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - !Ref ReadsSigningKey
        - SQSSendMessagePolicy: {QueueName: !GetAtt OutreachSendsQueue.QueueName}
        - SQSSendMessagePolicy: {QueueName: !GetAtt WebhookQueue.QueueName}
      EventInvokeConfig: {DestinationConfig: {OnFailure: {Type: SQS, Destination: !GetAtt FailedJobsQueue.Arn}}}
      Events:
        EachMinute:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-feed_catch_up
            ScheduleExpression: rate(1 minute)

  # Webhooks. Their routes are HostSync's.

  WebhookQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      VisibilityTimeout: 720 # six times the sender's timeout
      MessageRetentionPeriod: 3600 # a message only wakes a sender, and the deliveries are in the database
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt WebhookDeadLetters.Arn
        maxReceiveCount: 20

  WebhookDeadLetters:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  WebhookSender:
    Type: AWS::Serverless::Function
    DependsOn: FeedCatchUp
    Properties:
      CodeUri: functions/webhook_sender
      Timeout: 120
      RecursiveLoop: Allow # a sender that runs out of time wakes its successor
      Environment:
        Variables:
          WEBHOOK_QUEUE_URL: !Ref WebhookQueue
          WEBHOOK_ALLOWED_HOSTS: !Ref WebhookAllowedHosts
      Policies:
        - !Ref NudgesFeed
        - !Ref ReadsStoreSecrets
        - SQSSendMessagePolicy: {QueueName: !GetAtt WebhookQueue.QueueName}
        - Statement:
            - Effect: Deny
              Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
              NotResource: !GetAtt WebhookQueue.Arn
      Events:
        Queue:
          Type: SQS
          Properties:
            Queue: !GetAtt WebhookQueue.Arn
            BatchSize: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            ScalingConfig: {MaximumConcurrency: 4} # each sender serves every endpoint

Outputs:
  Url:
    Description: Where to call Handbill, and what PublicUrl should be
    Value: !If [MakesEdge, !GetAtt Edge.Outputs.Url, !GetAtt Api.ApiEndpoint]
  DistributionDomain:
    Condition: MakesEdge
    Description: What DomainName must point to
    Value: !GetAtt Edge.Outputs.DistributionDomain
  AlarmTopicArn:
    Value: !GetAtt Monitoring.Outputs.TopicArn
  AuditFunction:
    Description: What `handbill audit --stack` invokes
    Value: !Ref Audit
  ExportsBucket:
    Description: Where the nightly export writes, for Athena or a warehouse to read
    Value: !Ref ExportsBucket
  ApiUrl:
    Value: !GetAtt Api.ApiEndpoint
  JwtSecretArn:
    Description: The host signs HS256 tokens with this secret's "current" value
    Value: !Ref JwtSecret
  StripeSecretArn:
    Value: !Ref StripeSecret
  MpesaSecretArn:
    Value: !Ref MpesaSecret
  SendgridSecretArn:
    Value: !Ref SendgridSecret
  FcmSecretArn:
    Value: !Ref FcmSecret
  DatabaseOwnerSecretArn:
    Condition: MakesDatabase
    Description: It outlives the stack, and a restore needs it
    Value: !GetAtt Database.Outputs.OwnerSecret
  MigrateFunction:
    Value: !Ref Migrate
  FailedJobsQueueUrl:
    Value: !Ref FailedJobsQueue
  ActivityQueueUrl:
    Value: !Ref ActivityQueue
  ActivityDeadLettersUrl:
    Value: !Ref ActivityDeadLetters
  BannerEventsQueueUrl:
    Value: !Ref BannerEventsQueue
  BannerEventsDeadLettersUrl:
    Value: !Ref BannerEventsDeadLetters
  AdEventsQueueUrl:
    Value: !Ref AdEventsQueue
  AdEventsDeadLettersUrl:
    Value: !Ref AdEventsDeadLetters
  OutreachEventsQueueUrl:
    Value: !Ref OutreachEventsQueue
  OutreachEventsDeadLettersUrl:
    Value: !Ref OutreachEventsDeadLetters
  SesConfigurationSetName:
    Condition: UsesSes
    Value: !Ref SesConfigurationSet
  SesEventsQueueUrl:
    Condition: UsesSes
    Value: !Ref SesEventsQueue
  SesEventsDeadLettersUrl:
    Condition: UsesSes
    Value: !Ref SesEventsDeadLetters
  OutreachSendsQueueUrl:
    Value: !Ref OutreachSendsQueue
  OutreachSendsDeadLettersUrl:
    Value: !Ref OutreachSendsDeadLetters
