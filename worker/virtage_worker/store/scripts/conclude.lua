local id, chunk, token, status, content, part, beside = unpack(ARGV)
if not holds(id, chunk, token) then return false end
if status == 'failed' then return finish(id, status, content) end
redis.call('SET', key(id, 'result'), content)
if part then redis.call('SET', key(id, part), beside) end
return finish(id, status)
