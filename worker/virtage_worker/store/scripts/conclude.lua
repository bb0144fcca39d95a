-- After the result come triples: where to keep something beside it, its name, and its content.
local id, chunk, token, status, content = unpack(ARGV, 1, 5)
if not holds(id, chunk, token) then return false end
if status == 'failed' then return finish(id, status, content) end
redis.call('SET', key(id, 'result'), content)

local NEWEST, MOST, APART = 60, 120, 28
-- A line of the trail is a day number and a plan. Beyond the newest, they lie some days apart.
local function extended(trail, line)
  local lines = {line}
  for each in string.gmatch(trail or '', '[^\n]+') do table.insert(lines, each) end
  local function day(at) return tonumber(string.match(lines[at], '^%d+')) end
  if lines[NEWEST + 2] and math.abs(day(NEWEST + 1) - day(NEWEST + 2)) < APART then table.remove(lines, NEWEST + 1) end
  return table.concat(lines, '\n', 1, math.min(#lines, MOST))
end

-- The dataset may since have been replaced under its name, or deleted and made anew.
local owner = get(id, 'owner')
local dataset = dataset_key(owner, dataset_id(owner, '', get(id, 'name_key') or ''))
local is_there = redis.call('EXISTS', dataset) == 1 and (redis.call('HGET', dataset, 'lineage') or '') == get(id, 'lineage')
-- A slow job must not undo what one that was asked for later has left.
local is_newest = is_there and tonumber(get(id, 'created_at')) >= tonumber(redis.call('HGET', dataset, 'planned_at') or 0)
for at = 6, #ARGV, 3 do
  local place, name, value = ARGV[at], ARGV[at + 1], ARGV[at + 2]
  if place == 'part' then
    redis.call('SET', key(id, name), value)
  elseif place ~= 'dataset' then
    redis.call('HSET', place == 'job' and key(id) or key(id, place), name, value)
  elseif is_there and name == 'trail' then
    redis.call('HSET', dataset, name, extended(redis.call('HGET', dataset, name), value))
  elseif is_newest then
    redis.call('HSET', dataset, name, value, 'planned_at', get(id, 'created_at'))
  end
end
return finish(id, status)
