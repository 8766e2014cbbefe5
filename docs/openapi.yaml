openapi: 3.0.3
info:
  title: subrelay for back ends
  version: "1"
  description: These routes are on the metrics port, and exist only if ADMIN_TOKEN is set.
  license: {name: Apache-2.0}
servers:
  - url: http://127.0.0.1:8547
security:
  - adminToken: []

paths:
  /v1/stored/search:
    post:
      operationId: searchStored
      summary: Page through the enabled stored subscriptions that use an address, a topic or a condition.
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Search"}
      responses:
        "200":
          description: A page, oldest first.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Page"}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/events:
    post:
      operationId: publishEvents
      summary: Send changes of published types to their subscribers on every relay, all or none.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf:
                - {$ref: "#/components/schemas/Event"}
                - {type: array, maxItems: 1000, items: {$ref: "#/components/schemas/Event"}}
      responses:
        "200":
          description: The events are on their way.
          content:
            application/json:
              schema:
                type: object
                required: [accepted]
                properties:
                  accepted: {type: integer}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /v1/subscriptions:
    post:
      operationId: subscribeOnBehalf
      summary: Subscribe one socket, or all of a user's, to a resource.
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Grant"}
      responses:
        "200":
          description: A socket has the subscription.
          content:
            application/json:
              schema:
                type: object
                required: [subscription]
                properties:
                  subscription: {type: string, description: Its id on that socket.}
        "400": {$ref: "#/components/responses/Invalid"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NoSocket"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/LimitReached"}
        "503": {$ref: "#/components/responses/Unavailable"}

components:
  securitySchemes:
    adminToken: {type: http, scheme: bearer, description: The value of ADMIN_TOKEN.}

  responses:
    Invalid:
      description: The body has a mistake, which the message names.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Unauthorized:
      description: The bearer token is not ADMIN_TOKEN.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Forbidden:
      description: The socket lacks the identity or a role that the type needs.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    NoSocket:
      description: No relay has such a socket.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    TooLarge:
      description: The body is over WS_INPUT_SIZE_LIMIT.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    LimitReached:
      description: The socket or its user has reached a limit.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Unavailable:
      description: The store, Redis or another relay did not answer.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}

  schemas:
    Search:
      type: object
      oneOf: [{required: [address]}, {required: [topic]}, {required: [where]}]
      properties:
        address: {type: string, pattern: "^(0x[0-9a-fA-F]{40}|0\\.0\\.[0-9]{1,18}(-[a-zA-Z]{5})?)$"}
        topic: {type: string, pattern: "^0x[0-9a-fA-F]{64}$"}
        where: {type: object, description: "A condition, as in conditions.md. It is found whole or nested."}
        limit: {type: integer, minimum: 1, maximum: 1000, default: 100}
        cursor: {type: string, nullable: true, description: That of the page before.}

    Page:
      type: object
      required: [subscriptions, cursor]
      properties:
        subscriptions: {type: array, items: {$ref: "#/components/schemas/Record"}}
        cursor: {type: string, nullable: true, description: Null on the last page.}

    Record:
      type: object
      description: A stored subscription, as in stored.md.
      required: [id, filters, description, enabled, priority, batch, cursor, createdAt]
      properties:
        id: {type: string}
        filters: {type: array, items: {type: object}}
        description: {type: string}
        enabled: {type: boolean}
        priority: {type: integer, format: int32}
        batch: {type: boolean}
        cursor: {type: string}
        createdAt: {type: string, format: date-time}
        owner:
          type: object
          required: [user]
          properties:
            user: {type: string}
            group: {type: string}

    Event:
      type: object
      required: [event, resourceType, resourceId]
      properties:
        event: {type: string, enum: [CREATE, UPDATE, DELETE, CONNECT, DISCONNECT]}
        resourceType: {type: string}
        resourceId: {type: string}
        timestamp: {description: Passed on as it is. The default is the time of the request.}
        state: {nullable: true}
        previousState: {nullable: true}
        relation:
          type: object
          description: CONNECT and DISCONNECT need it.
          required: [name, id]
          properties:
            name: {type: string}
            id: {}
            properties: {nullable: true}

    Grant:
      type: object
      required: [resourceType, scope]
      oneOf: [{required: [connectionId]}, {required: [userId]}]
      properties:
        resourceType: {type: string}
        resourceId: {type: string, description: Only a published type can do without.}
        scope: {type: string, enum: [CONNECTION, USER]}
        connectionId: {type: string, description: "For CONNECTION: what relay_connection gave the client."}
        userId: {type: string, description: "For USER: the token's sub."}
        group: {type: string, description: "For USER: the token's group, if it has one."}
        state: {nullable: true, description: Passed on in relay_subscribed.}

    Error:
      type: object
      required: [error]
      properties:
        error:
          type: object
          required: [code, message]
          properties:
            code: {type: integer, description: "A code of JSON-RPC, as in protocol.md."}
            message: {type: string}
