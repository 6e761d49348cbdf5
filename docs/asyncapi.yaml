asyncapi: 3.0.0
info:
  title: Reprise on NATS
  version: 0.1.0
  description: >-
    Submit container requests and batches, await their outcomes and follow their events. Every message is plain JSON.
    The operations are Reprise's own: a publisher sends what Reprise receives.
defaultContentType: application/json

servers:
  nats:
    host: '127.0.0.1:{port}'
    protocol: nats
    description: For `reprise up`, REPRISE_NATS_PUBLISHER_URL in client.env has the port and a credential.
    variables:
      port: { default: '4222' }

channels:
  submit:
    address: reprise.requests.submit
    messages:
      submit: { payload: { $ref: '#/components/schemas/Submit' } }
  update:
    address: reprise.requests.update
    messages:
      update: { payload: { $ref: '#/components/schemas/Update' } }
  cancel:
    address: reprise.requests.cancel
    messages:
      cancel: { payload: { $ref: '#/components/schemas/Cancel' } }
  submit-batch:
    address: reprise.requests.submit-batch
    messages:
      submit-batch: { payload: { $ref: '#/components/schemas/SubmitBatch' } }
  cancel-batch:
    address: reprise.requests.cancel-batch
    messages:
      cancel-batch: { payload: { $ref: '#/components/schemas/CancelBatch' } }
  outcome:
    address: reprise.outcomes.get
    messages:
      question: { payload: { $ref: '#/components/schemas/OutcomeQuestion' } }
  event:
    address: reprise.events.{owner}.{kind}.{uuid}.{type}
    parameters:
      owner: { description: "The UUID of the object's user, or `system` if it has none." }
      kind: { description: 'The kind of object, such as `request` or `container`.' }
      uuid: { description: "The object's UUID." }
      type: { description: "The event's type, such as `RequestFinalised`." }
    messages:
      event:
        contentType: application/cloudevents+json
        payload: { $ref: '#/components/schemas/CloudEvent' }
  read:
    address: reprise.read.{owner}.{what}
    parameters:
      owner: { description: "A user's UUID, `system`, or `all`." }
      what: { description: "The UUID of a request or a batch, or `events` for all of the owner's events." }
    messages:
      question: { payload: { $ref: '#/components/schemas/PageQuestion' } }
  reply:
    address: null
    description: The reply subject that the asker's NATS client chose.
    messages:
      ack: { payload: { $ref: '#/components/schemas/Ack' } }
      outcome: { payload: { $ref: '#/components/schemas/OutcomeAnswer' } }
      page: { payload: { $ref: '#/components/schemas/EventPage' } }
      error: { payload: { $ref: '#/components/schemas/Error' } }

operations:
  submit:
    action: receive
    summary: Create a request.
    channel: { $ref: '#/channels/submit' }
    reply: { $ref: '#/components/replies/ack' }
  update:
    action: receive
    summary: Change a request.
    channel: { $ref: '#/channels/update' }
    reply: { $ref: '#/components/replies/ack' }
  cancel:
    action: receive
    summary: Cancel a request.
    channel: { $ref: '#/channels/cancel' }
    reply: { $ref: '#/components/replies/ack' }
  submit-batch:
    action: receive
    summary: Create many requests, all or none.
    channel: { $ref: '#/channels/submit-batch' }
    reply: { $ref: '#/components/replies/ack' }
  cancel-batch:
    action: receive
    summary: Cancel a batch, and the batches that it continues.
    channel: { $ref: '#/channels/cancel-batch' }
    reply: { $ref: '#/components/replies/ack' }
  outcome:
    action: receive
    summary: Await what becomes of a message.
    channel: { $ref: '#/channels/outcome' }
    reply:
      channel: { $ref: '#/channels/reply' }
      messages:
        - $ref: '#/channels/reply/messages/outcome'
        - $ref: '#/channels/reply/messages/error'
  event:
    action: send
    summary: Every event of the log, in order, at least once.
    channel: { $ref: '#/channels/event' }
  read:
    action: receive
    summary: Await the events that follow a position.
    channel: { $ref: '#/channels/read' }
    reply:
      channel: { $ref: '#/channels/reply' }
      messages:
        - $ref: '#/channels/reply/messages/page'
        - $ref: '#/channels/reply/messages/error'

components:
  replies:
    ack:
      channel: { $ref: '#/channels/reply' }
      messages:
        - $ref: '#/channels/reply/messages/ack'

  schemas:
    Id:
      description: The publisher's own key for the message. A repeat of it has no second effect.
      type: string
      minLength: 1
      maxLength: 256
    Token: { description: A Reprise token., type: string, minLength: 1 }
    Uuid: { type: string, pattern: '^[a-z0-9]{5}-[a-z0-9]{5}-[a-z0-9]{15}$' }
    RequestUuid: { type: string, pattern: '^[a-z0-9]{5}-xvhdp-[a-z0-9]{15}$' }
    BatchUuid: { type: string, pattern: '^[a-z0-9]{5}-b4tch-[a-z0-9]{15}$' }
    Attributes:
      description: A container request's attributes, as /arvados/v1/container_requests takes them.
      type: object
    Position: { description: A place in the log., type: integer, minimum: 0 }
    Sequence: { description: The `seq` of JetStream's acknowledgement., type: integer, minimum: 1 }
    Wait: { description: How long to wait for news., type: number, minimum: 0, maximum: 60, default: 10 }
    Code:
      enum:
        [
          malformed,
          unauthenticated,
          forbidden,
          not-found,
          invalid,
          too-large,
          overloaded,
          storage-full,
          unavailable,
          internal,
        ]

    Submit:
      type: object
      additionalProperties: false
      required: [id, token, container_request]
      properties:
        id: { $ref: '#/components/schemas/Id' }
        token: { $ref: '#/components/schemas/Token' }
        container_request: { $ref: '#/components/schemas/Attributes' }
    Update:
      type: object
      additionalProperties: false
      required: [id, token, uuid, container_request]
      properties:
        id: { $ref: '#/components/schemas/Id' }
        token: { $ref: '#/components/schemas/Token' }
        uuid: { $ref: '#/components/schemas/RequestUuid' }
        container_request: { $ref: '#/components/schemas/Attributes' }
    Cancel:
      type: object
      additionalProperties: false
      required: [id, token, uuid]
      properties:
        id: { $ref: '#/components/schemas/Id' }
        token: { $ref: '#/components/schemas/Token' }
        uuid: { $ref: '#/components/schemas/RequestUuid' }
    SubmitBatch:
      type: object
      additionalProperties: false
      required: [id, token, batch]
      properties:
        id: { $ref: '#/components/schemas/Id' }
        token: { $ref: '#/components/schemas/Token' }
        batch: { description: 'A batch, as POST /v1/batches takes it.', type: object }
    CancelBatch:
      type: object
      additionalProperties: false
      required: [id, token, uuid]
      properties:
        id: { $ref: '#/components/schemas/Id' }
        token: { $ref: '#/components/schemas/Token' }
        uuid: { $ref: '#/components/schemas/BatchUuid' }
    Ack:
      description: JetStream's own. It has `error` if the message was not stored.
      type: object
      properties:
        stream: { type: string }
        seq: { type: integer }
        error: { type: object }

    OutcomeQuestion:
      description: Has the message's own `id` and `token`. Without `sequence`, both are required.
      type: object
      additionalProperties: false
      properties:
        id: { type: string }
        token: { type: string }
        sequence: { $ref: '#/components/schemas/Sequence' }
        wait_seconds: { $ref: '#/components/schemas/Wait' }
    OutcomeAnswer:
      oneOf:
        - $ref: '#/components/schemas/Accepted'
        - $ref: '#/components/schemas/Refused'
        - description: After `pending`, ask again. After `unknown`, publish the message again.
          type: object
          additionalProperties: false
          required: [status]
          properties:
            status: { enum: [pending, unknown] }
    Accepted:
      type: object
      additionalProperties: false
      required: [status, id, sequence, uuid, owner, position]
      properties:
        status: { const: accepted }
        id: { type: string }
        sequence: { $ref: '#/components/schemas/Sequence' }
        uuid:
          oneOf:
            - $ref: '#/components/schemas/RequestUuid'
            - $ref: '#/components/schemas/BatchUuid'
        owner: { $ref: '#/components/schemas/Uuid' }
        position: { $ref: '#/components/schemas/Position' }
    Refused:
      type: object
      additionalProperties: false
      required: [status, id, sequence, code, field, cause]
      properties:
        status: { const: refused }
        id: { type: [string, 'null'] }
        sequence: { $ref: '#/components/schemas/Sequence' }
        code: { $ref: '#/components/schemas/Code' }
        field: { type: [string, 'null'] }
        cause: { type: string }
    Error:
      description: The question could not be answered. Ask again if `code` is `unavailable`.
      type: object
      additionalProperties: false
      required: [status, code, field, cause]
      properties:
        status: { const: error }
        code: { $ref: '#/components/schemas/Code' }
        field: { type: [string, 'null'] }
        cause: { type: string }

    PageQuestion:
      type: object
      additionalProperties: false
      properties:
        after: { $ref: '#/components/schemas/Position' }
        wait_seconds: { $ref: '#/components/schemas/Wait' }
    EventPage:
      type: object
      additionalProperties: false
      required: [events, position, final]
      properties:
        events: { type: array, items: { $ref: '#/components/schemas/CloudEvent' } }
        position: { $ref: '#/components/schemas/Position' }
        final: { description: 'The request is Final, and these are its last events.', type: boolean }
    CloudEvent:
      type: object
      additionalProperties: false
      required:
        [
          specversion,
          id,
          source,
          type,
          subject,
          time,
          datacontenttype,
          position,
          actor,
          streamversion,
          schemaversion,
          causationid,
          correlationid,
        ]
      oneOf: [{ required: [data] }, { required: [dataref] }]
      properties:
        specversion: { const: '1.0' }
        id: { type: string }
        source: { type: string, pattern: '^/reprise/[a-z0-9]{5}$' }
        type:
          description: A later release may add types. Pass over those that you do not know.
          type: string
          pattern: '^reprise\.[A-Z][A-Za-z]+$'
        subject: { $ref: '#/components/schemas/Uuid' }
        time: { type: string, format: date-time }
        datacontenttype: { const: application/json }
        position: { $ref: '#/components/schemas/Position' }
        owner: { $ref: '#/components/schemas/Uuid' }
        actor: { description: "A user's UUID, or `service:NAME`.", type: string }
        streamversion: { description: Its place among its object's events., type: integer, minimum: 1 }
        schemaversion: { description: The version of `data`., type: integer, minimum: 1 }
        causationid: { type: string }
        correlationid: { type: string }
        data: { type: object }
        dataref: { description: The HTTP path of an event that is too large for a message., type: string }
