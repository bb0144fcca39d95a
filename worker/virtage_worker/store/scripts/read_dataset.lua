-- The name is looked up in the same step, since it may pass to a new dataset at any moment.
local owner, id, name_key, repeats = unpack(ARGV, 1, 4)
id = dataset_id(owner, id, name_key)
local hash = dataset_key(owner, id)
return {id, fingerprint_of(hash, repeats) or '', redis.call('HMGET', hash, unpack(ARGV, 5))}
