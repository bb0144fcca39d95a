-- Writes a grown dataset, unless it has changed since it was read.
local owner, id, version, repeats, fingerprint, most_bytes, size = unpack(ARGV, 1, 7)
local hash = dataset_key(owner, id)
if redis.call('EXISTS', hash) == 0 or (redis.call('HGET', hash, 'version') or '0') ~= version then return 'raced' end
local growth = size - dataset_size(owner, id)
if growth > 0 and (redis.call('HGET', DATASET_BYTES, owner) or 0) + growth > tonumber(most_bytes) then return 'full' end
redis.call('HSET', hash, unpack(ARGV, 8))
redis.call('HINCRBY', DATASET_BYTES, owner, growth + 0)
note_key(hash, repeats, fingerprint, '+')
touch(owner, id)
return 'done'
