-- Swaps a dataset with the version that it replaced, unless it has changed since it was read.
local owner, id, version, repeats, fingerprint = unpack(ARGV)
local hash = dataset_key(owner, id)
if redis.call('EXISTS', hash) == 0 or (redis.call('HGET', hash, 'version') or '0') ~= version then return 'raced' end
local size = dataset_size(owner, id)
for _, field in ipairs(VERSIONED) do
  copy_field(hash, field, hash, 'swapped')
  copy_field(hash, 'before_' .. field, hash, field)
  copy_field(hash, 'swapped', hash, 'before_' .. field)
end
redis.call('HDEL', hash, 'swapped')
redis.call('HINCRBY', DATASET_BYTES, owner, dataset_size(owner, id) - size + 0)
outdate_keys(hash)
note_key(hash, repeats, fingerprint)
touch(owner, id)
return 'done'
