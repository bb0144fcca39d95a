local id = ARGV[1]
-- A removal comes first, so that a full Redis still runs the script.
redis.call('UNLINK', key(id, 'result'), key(id, 'curves'), key(id, 'model'), key(id, 'assets'))
finish(id, 'cancelled')
if get(id, 'idempotency') then redis.call('UNLINK', get(id, 'idempotency')) end
if get(id, 'owner') then redis.call('ZREM', PREFIX .. 'jobs:' .. get(id, 'owner'), id) end
redis.call('ZREM', PREFIX .. 'expiry', id)
redis.call('ZREM', PREFIX .. 'webhooks', id)
redis.call('UNLINK', key(id))
