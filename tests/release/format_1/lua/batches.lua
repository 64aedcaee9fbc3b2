-- What callers do with their batches. Each operation's first argument is the tenant.

local function refuse(reason)
  return redis.error_reply('FLOWTRIM ' .. reason)
end

local function owns(tenant, batch, index)
  local owner, size = unpack(call('HMGET', batch_key(batch), 'tenant', 'size'))
  return owner == tenant and tonumber(index or 0) < tonumber(size)
end

local function run_view(batch, index)
  local view = {index}
  for place, part in ipairs({'labels', 'runs', 'progress'}) do
    view[place + 1] = call('HGET', batch_key(batch, part), index) or ''
  end
  return view
end

local function batch_view(batch, indexes)
  local runs = {}
  for place, index in ipairs(indexes) do runs[place] = run_view(batch, index) end
  return {batch, call('HGETALL', batch_key(batch)), runs}
end

local function page_view(batch, first, count)
  local size = tonumber(call('HGET', batch_key(batch), 'size'))
  local indexes = {}
  for index = first, math.min(first + count, size) - 1 do indexes[#indexes + 1] = index end
  return batch_view(batch, indexes)
end

-- A running run gets a moment to hand in its best schedule; then upkeep ends it without its worker.
local function cancel(run, grace)
  if run.record.state == 'queued' then
    move(run, 'cancelled')
  elseif run.record.state == 'running' and not run.record.cancel then
    run.record.cancel = true
    call('ZADD', LEASES, now + grace, run.id)
    save(run)
  end
end

-- `packed` holds each run's label and request, each after its length. A new batch is returned
-- without its runs, as the caller knows them.
function operations.submit(tenant, batch, request_id, digest, max_waiting, keep, size, packed)
  local earlier = call('HGET', tenant_key(tenant, 'request_ids'), request_id) or batch
  local earlier_digest = call('HGET', batch_key(earlier), 'digest')
  if earlier_digest then
    return earlier_digest == digest and page_view(earlier, 0, size) or refuse('conflict')
  end
  if (call('HGET', TOTALS, 'queued') or 0) + size > tonumber(max_waiting) then
    return refuse('queue_full')
  end

  call('HSET', batch_key(batch), 'tenant', tenant, 'request_id', request_id, 'digest', digest,
    'submitted', now, 'keep', keep, 'size', size, 'version', size, 'queued', size, 'running', 0)
  local place = 1
  for index = 0, size - 1 do
    local label, request
    label, request, place = struct.unpack('>I4c0I4c0', packed, place)
    call('HSET', batch_key(batch, 'labels'), index, label)
    call('HSET', batch_key(batch, 'requests'), index, request)
    call('ZADD', batch_key(batch, 'queue'), index, index)
    call('ZADD', batch_key(batch, 'changes'), index + 1, index)
  end
  if request_id ~= '' then call('HSET', tenant_key(tenant, 'request_ids'), request_id, batch) end
  -- The score is the page token, so it must differ even within a millisecond.
  local newest = call('ZRANGE', tenant_key(tenant, 'batches'), -1, -1, 'WITHSCORES')[2] or 0
  call('ZADD', tenant_key(tenant, 'batches'), math.max(now, newest + 1), batch)
  call('HINCRBY', TOTALS, 'queued', size)
  join_turns(batch)
  offer_ticket()
  return batch_view(batch, {})
end

function operations.get_batch(tenant, batch, first, count)
  if not owns(tenant, batch) then return refuse('not_found') end
  return page_view(batch, tonumber(first), tonumber(count))
end

function operations.list_batches(tenant, before, count)
  local found = call('ZREVRANGEBYSCORE', tenant_key(tenant, 'batches'), '(' .. before, '-inf',
    'WITHSCORES', 'LIMIT', 0, count + 1)
  local views = {}
  for place = 1, math.min(#found / 2, count) do views[place] = batch_view(found[2 * place - 1], {}) end
  return {views, #found > 2 * count and found[2 * count] or ''}
end

function operations.changes(tenant, batch, since, count)
  if not owns(tenant, batch) then return refuse('not_found') end
  local changes = batch_key(batch, 'changes')
  local indexes = call('ZRANGEBYSCORE', changes, '(' .. since, '+inf', 'LIMIT', 0, count)
  local reached = #indexes > 0 and call('ZSCORE', changes, indexes[#indexes]) or since
  return {batch_view(batch, indexes), reached}
end

function operations.get_run(tenant, batch, index, with_answer)
  if not owns(tenant, batch, index) then return refuse('not_found') end
  local answer = with_answer == '1' and call('HGET', batch_key(batch, 'answers'), index)
  return {run_view(batch, index), answer or ''}
end

function operations.cancel_run(tenant, batch, index, grace)
  if not owns(tenant, batch, index) then return refuse('not_found') end
  allow_when_full()
  cancel(load_run(batch, index), grace)
end

function operations.cancel_batch(tenant, batch, grace)
  if not owns(tenant, batch) then return refuse('not_found') end
  allow_when_full()
  for _, index in ipairs(call('ZRANGE', batch_key(batch, 'queue'), 0, -1)) do
    cancel(load_run(batch, index), grace)
  end
  for _, id in ipairs(call('ZRANGE', LEASES, 0, -1)) do
    local run = load_run_by_id(id)
    if run.batch == batch then cancel(run, grace) end
  end
end

function operations.delete_batch(tenant, batch)
  if not owns(tenant, batch) then return refuse('not_found') end
  if call('HEXISTS', batch_key(batch), 'ended') == 0 then return refuse('not_ended') end
  forget(batch)
end
