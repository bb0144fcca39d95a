-- A dataset is a hash too. Its owner's list, names and bytes are kept beside it.
local DATASET_BYTES, DATASET_COUNTS = PREFIX .. 'dataset_bytes', PREFIX .. 'dataset_counts'
local DATASET_EXPIRY = PREFIX .. 'dataset_expiry'
local function dataset_key(owner, id) return PREFIX .. 'dataset:' .. owner .. ':' .. id end
local function dataset_list(owner) return PREFIX .. 'datasets:' .. owner end
local function dataset_names(owner) return PREFIX .. 'dataset_names:' .. owner end
local function dataset_repeats(owner) return PREFIX .. 'dataset_repeats:' .. owner end

local function dataset_size(owner, id)
  local hash = dataset_key(owner, id)
  local size = 0
  for _, part in ipairs({'summary', 'fleet', 'skipped'}) do size = size + redis.call('HSTRLEN', hash, part) end
  return size
end

local function charge(owner, id, sign)
  -- Adding 0 turns -0, which Redis takes for no integer, into 0.
  redis.call('HINCRBY', DATASET_BYTES, owner, sign * dataset_size(owner, id) + 0)
  if redis.call('HINCRBY', DATASET_COUNTS, owner, sign) == 0 then
    redis.call('HDEL', DATASET_COUNTS, owner)
    redis.call('HDEL', DATASET_BYTES, owner)
  end
end

local function list_dataset(owner, id, place)
  local hash = dataset_key(owner, id)
  local name, repeats, expires = unpack(redis.call('HMGET', hash, 'name_key', 'repeat_key', 'expires_at'))
  redis.call('ZADD', dataset_list(owner), place or redis.call('INCR', PREFIX .. 'sequence'), id)
  charge(owner, id, 1)
  if name and redis.call('HSETNX', dataset_names(owner), name, id) == 0 then redis.call('HDEL', hash, 'name', 'name_key') end
  if repeats and redis.call('HSETNX', dataset_repeats(owner), repeats, id) == 0 then redis.call('HDEL', hash, 'repeat_key') end
  if expires then redis.call('ZADD', DATASET_EXPIRY, expires, owner .. ':' .. id) end
end

local function unlist_dataset(owner, id)
  local name, repeats = unpack(redis.call('HMGET', dataset_key(owner, id), 'name_key', 'repeat_key'))
  -- A removal comes first, so that a full Redis still runs the script.
  if redis.call('ZREM', dataset_list(owner), id) == 1 then charge(owner, id, -1) end
  redis.call('ZREM', DATASET_EXPIRY, owner .. ':' .. id)
  if name then redis.call('HDEL', dataset_names(owner), name) end
  if repeats then redis.call('HDEL', dataset_repeats(owner), repeats) end
end


-- A named dataset also holds the version that it replaced, the keys of its requests, and its plans.
local VERSIONED = {'format', 'summary', 'fleet', 'skipped', 'book', 'systems', 'failures', 'preventive'}
local MOST_KEYS, KEY_LENGTH = 200, 16

local function dataset_id(owner, id, name_key)
  return id ~= '' and id or redis.call('HGET', dataset_names(owner), name_key) or ''
end

local function copy_field(from, field, to, as)
  local value = redis.call('HGET', from, field)
  if value then redis.call('HSET', to, as, value) else redis.call('HDEL', to, as) end
end

-- Each line is the start of a key's hash, and the start of its request's fingerprint.
-- A plus sign joins them for added orders, and a space for other requests.
local function fingerprint_of(hash, repeats)
  if repeats == '' then return nil end
  return string.match(redis.call('HGET', hash, 'keys') or '', repeats:sub(1, KEY_LENGTH) .. '[ +](%x+)')
end

local function note_key(hash, repeats, fingerprint, joint)
  if not repeats or repeats == '' then return end
  local line = repeats:sub(1, KEY_LENGTH) .. (joint or ' ') .. fingerprint:sub(1, KEY_LENGTH) .. '\n'
  redis.call('HSET', hash, 'keys', (line .. (redis.call('HGET', hash, 'keys') or '')):sub(1, MOST_KEYS * #line))
end

-- Orders that went to another version must not seem to be in this one.
local function outdate_keys(hash)
  local keys = redis.call('HGET', hash, 'keys')
  if keys then redis.call('HSET', hash, 'keys', (keys:gsub('%+%x+', ' ' .. string.rep('0', KEY_LENGTH)))) end
end

-- A dataset that is kept up has as long to live as it had when it was new.
local function touch(owner, id)
  local hash = dataset_key(owner, id)
  local created, updated, expires = unpack(redis.call('HMGET', hash, 'created_at', 'updated_at', 'expires_at'))
  redis.call('HINCRBY', hash, 'version', 1)
  redis.call('HSET', hash, 'updated_at', stamp)
  if expires then
    expires = string.format('%.6f', now + expires - (updated or created))
    redis.call('HSET', hash, 'expires_at', expires)
    redis.call('ZADD', DATASET_EXPIRY, expires, owner .. ':' .. id)
  end
end
