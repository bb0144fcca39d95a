local owner, id, name, repeats, lifetime, most, most_bytes, size, keeps_older = unpack(ARGV, 1, 9)
local hash = dataset_key(owner, id)
-- Either a repeat of this very call, or of the caller's request.
local earlier = redis.call('EXISTS', hash) == 1 and id or redis.call('HGET', dataset_repeats(owner), repeats)
if earlier then return earlier end
local replaced = redis.call('HGET', dataset_names(owner), name)
local old = replaced and dataset_key(owner, replaced)
if old and fingerprint_of(old, repeats) then return replaced end
local count = (redis.call('HGET', DATASET_COUNTS, owner) or 0) + (replaced and 0 or 1)
local growth = size - (replaced and dataset_size(owner, replaced) or 0)
local bytes = (redis.call('HGET', DATASET_BYTES, owner) or 0) + growth
if (not replaced and count > tonumber(most)) or (growth > 0 and bytes > tonumber(most_bytes)) then return false end

-- The write comes first: a full Redis then refuses it, and the dataset to be replaced stays.
redis.call('HSET', hash, 'created_at', stamp, 'lineage', id, unpack(ARGV, 10))
if name ~= '' then redis.call('HSET', hash, 'name_key', name) end
if repeats ~= '' then redis.call('HSET', hash, 'repeat_key', repeats) end
if lifetime ~= '' then redis.call('HSET', hash, 'expires_at', string.format('%.6f', now + lifetime)) end
if old then
  for _, field in ipairs({'lineage', 'keys', 'trail', 'last_plan', 'memory', 'planned_at'}) do copy_field(old, field, hash, field) end
  local prefix = keeps_older == '1' and 'before_' or ''
  for _, field in ipairs(VERSIONED) do copy_field(old, prefix .. field, hash, 'before_' .. field) end
  outdate_keys(hash)
  note_key(hash, unpack(redis.call('HMGET', old, 'repeat_key', 'fingerprint')))
  unlist_dataset(owner, replaced)
  redis.call('UNLINK', old)
end
list_dataset(owner, id)
return id
