-- What callers do with their batches. Each operation's first argument is the tenant.

local function refuse(reason)
  require_primary()
  return redis.error_reply('FLOWTRIM ' .. reason)
end

local function owns(tenant, batch, index)
  local owner = call('HGET', batch_key(batch), 'tenant')
  if owner ~= tenant then
    -- If the batch's own hash was lost, the tenant's list still tells whose it is.
    if owner and owner ~= UNKNOWN_TENANT then return false end
    if not call('ZSCORE', tenant_key(tenant, 'batches'), batch) then return false end
    if owner == UNKNOWN_TENANT then
      allow_when_full()
      call('HSET', batch_key(batch), 'tenant', tenant)
    end
  end
  intact(batch, tenant)
  return tonumber(index or 0) < tonumber(call('HGET', batch_key(batch), 'size') or 0)
end

-- Counted each time, since workers of release 1.0 would not keep a counter right.
local function waiting_runs_of(tenant)
  local count = 0
  for format = 1, NEWEST_FORMAT do
    for _, batch in ipairs(call('ZRANGE', format_key(format, 'turns:' .. tenant), 0, -1)) do
      count = count + call('ZCARD', queue_key(format, batch))
    end
  end
  return count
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

-- Until it ends, a run of a later format also has a lease in format 1 that never lapses. That is
-- where any release finds it to cancel its batch.
local function mark_format(batch, index, format)
  local run = load_run(batch, index)
  run.record.format = format
  write_record(run)
  call('ZADD', LEASES, '+inf', run.id)
end

-- `packed` holds each run's label and request, each after its length, and `formats` a byte for each
-- run. A new batch is returned without its runs, as the caller knows them.
function operations.submit(tenant, batch, request_id, digest, max_waiting, max_own, keep, formats, packed)
  local size = #formats
  local earlier = call('HGET', tenant_key(tenant, 'request_ids'), request_id) or batch
  local earlier_digest = call('HGET', batch_key(earlier), 'digest')
  if earlier_digest then
    intact(earlier, tenant)
    return earlier_digest == digest and page_view(earlier, 0, size) or refuse('conflict')
  end
  local waiting = (call('HGET', TOTALS, 'queued') or 0) + size
  if waiting > tonumber(max_waiting) then return refuse('queue_full') end
  if waiting > tonumber(max_own) and waiting_runs_of(tenant) + size > tonumber(max_own) then
    return refuse('tenant_full')
  end

  call('HSET', batch_key(batch), 'tenant', tenant, 'request_id', request_id, 'digest', digest,
    'submitted', now, 'keep', keep, 'size', size, 'version', size, 'queued', size, 'running', 0)
  local place, used = 1, {}
  for index = 0, size - 1 do
    local label, request
    label, request, place = struct.unpack('>I4c0I4c0', packed, place)
    call('HSET', batch_key(batch, 'labels'), index, label)
    call('HSET', batch_key(batch, 'requests'), index, request)
    local format = string.byte(formats, index + 1)
    used[format] = true
    if format > 1 then mark_format(batch, index, format) end
    call('ZADD', queue_key(format, batch), index, index)
    call('ZADD', batch_key(batch, 'changes'), index + 1, index)
  end
  if request_id ~= '' then call('HSET', tenant_key(tenant, 'request_ids'), request_id, batch) end
  -- The score is the page token, so it must differ even within a millisecond.
  local newest = call('ZRANGE', tenant_key(tenant, 'batches'), -1, -1, 'WITHSCORES')[2] or 0
  call('ZADD', tenant_key(tenant, 'batches'), math.max(now, newest + 1), batch)
  call('HINCRBY', TOTALS, 'queued', size)
  for format = 1, NEWEST_FORMAT do
    if used[format] then join_turns(format, batch) end
  end
  offer_tickets()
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
  for place = 1, math.min(#found / 2, count) do
    local batch = found[2 * place - 1]
    if owns(tenant, batch) then views[#views + 1] = batch_view(batch, {}) end
  end
  return {views, #found > 2 * count and found[2 * count] or ''}
end

function operations.changes(tenant, batch, since, count)
  if not owns(tenant, batch) then return refuse('not_found') end
  local changes = batch_key(batch, 'changes')
  local indexes = call('ZRANGEBYSCORE', changes, '(' .. since, '+inf', 'LIMIT', 0, count)
  local reached = #indexes > 0 and call('ZSCORE', changes, indexes[#indexes]) or since
  return {batch_view(batch, indexes), reached}
end

function operations.get_run(tenant, batch, index, with_answer, with_request)
  if not owns(tenant, batch, index) then return refuse('not_found') end
  local answer = with_answer == '1' and call('HGET', batch_key(batch, 'answers'), index)
  local request = with_request == '1' and call('HGET', batch_key(batch, 'requests'), index)
  return {run_view(batch, index), answer or '', request or ''}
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
    if batch_of(id) == batch then cancel(load_run_by_id(id), grace) end
  end
end

function operations.delete_batch(tenant, batch)
  if not owns(tenant, batch) then return refuse('not_found') end
  if call('HEXISTS', batch_key(batch), 'ended') == 0 then return refuse('not_ended') end
  forget(batch)
end
