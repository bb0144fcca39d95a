local owner, id, name_key = unpack(ARGV)
id = dataset_id(owner, id, name_key)
unlist_dataset(owner, id)
return redis.call('UNLINK', dataset_key(owner, id))
