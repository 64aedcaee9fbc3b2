-- Batches that have lost a key, as happens on a Redis that evicts. Such a batch cannot be trusted to
-- end, so its unfinished runs fail, and its keys are put back in step so that it can still be read.

local STATES = {'queued', 'running', 'succeeded', 'failed', 'cancelled'}
local UNKNOWN_TENANT = ''
local KEEP_IF_UNKNOWN = 7 * 24 * 3600 * 1000

local function length(batch, part)
  return call('HLEN', batch_key(batch, part))
end

-- The name of a key that holds less than the batch's counts say, or nil.
local function damaged_part(batch)
  local size, queued, running = unpack(call('HMGET', batch_key(batch), 'size', 'queued', 'running'))
  if not size then return 'counts' end
  size, queued = tonumber(size), tonumber(queued)
  local in_queues = 0
  for format = 1, NEWEST_FORMAT do in_queues = in_queues + call('ZCARD', queue_key(format, batch)) end
  local answers, figures = length(batch, 'answers'), length(batch, 'progress')
  if length(batch, 'labels') < size then return 'labels' end
  if length(batch, 'requests') < queued + running then return 'requests' end
  if length(batch, 'runs') < size - queued then return 'runs' end
  if call('ZCARD', batch_key(batch, 'changes')) < size then return 'changes' end
  if answers ~= figures then return answers < figures and 'answers' or 'progress' end
  if in_queues >= queued then return nil end
  -- The rest may wait in the queue of a later release, and then have leases that never lapse.
  for _, id in ipairs(call('ZRANGEBYSCORE', LEASES, '+inf', '+inf')) do
    if batch_of(id) == batch and load_run_by_id(id).format > NEWEST_FORMAT then return nil end
  end
  return 'queue'
end

local function withdraw(batch, tenant)
  for format = 1, NEWEST_FORMAT do
    call('UNLINK', queue_key(format, batch))
    leave_turns(format, tenant, batch)
    local leases = format_key(format, 'leases')
    for _, id in ipairs(call('ZRANGE', leases, 0, -1)) do
      if batch_of(id) == batch then call('ZREM', leases, id) end
    end
  end
  local slots = call('HGETALL', SLOTS)
  for place = 1, #slots, 2 do
    if batch_of(slots[place + 1]) == batch then call('HDEL', SLOTS, slots[place]) end
  end
end

-- Returns the run's final state. A run that has ended keeps it, unless its answer is gone.
local function fail_run(run, reason)
  local record, progress = run.record, batch_key(run.batch, 'progress')
  local answered = call('HEXISTS', batch_key(run.batch, 'answers'), run.index) == 1
  if answered then call('HSETNX', progress, run.index, '') else call('HDEL', progress, run.index) end
  call('HSETNX', batch_key(run.batch, 'labels'), run.index, '')
  if not record.ended or (record.state == 'succeeded' and not answered) then
    call('HINCRBY', TOTALS, 'failed', 1)
    record.state, record.error, record.ended, record.slot = 'failed', reason, now, nil
  end
  save(run)
  return record.state
end

local function recount_totals()
  local queued, seen = 0, {}
  for format = 1, NEWEST_FORMAT do
    for _, batch in ipairs(call('ZRANGE', format_key(format, 'waiting'), 0, -1)) do
      if not seen[batch] then queued = queued + (call('HGET', batch_key(batch), 'queued') or 0) end
      seen[batch] = true
    end
  end
  call('HSET', TOTALS, 'queued', queued, 'running', call('HLEN', SLOTS))
end

-- Writes the batch's own hash anew from its other keys. False if too few of them are left.
local function restore_counts(batch, tenant)
  local changes = batch_key(batch, 'changes')
  local size = math.max(length(batch, 'labels'), call('ZCARD', changes))
  if size == 0 then return false end
  call('HSET', batch_key(batch), 'tenant', tenant, 'request_id', '', 'size', size,
    'submitted', call('ZSCORE', tenant_key(tenant, 'batches'), batch) or now, 'keep', KEEP_IF_UNKNOWN,
    'version', call('ZRANGE', changes, -1, -1, 'WITHSCORES')[2] or size)
  return true
end

local function fail_runs(batch, part)
  local reason = 'Redis lost the ' .. part .. ' of this batch, perhaps by eviction: submit it again'
  local size, keep = unpack(call('HMGET', batch_key(batch), 'size', 'keep'))
  for _, state in ipairs(STATES) do call('HSET', batch_key(batch), state, 0) end
  for index = 0, size - 1 do
    call('HINCRBY', batch_key(batch), fail_run(load_run(batch, index), reason), 1)
  end
  call('UNLINK', batch_key(batch, 'requests'))
  call('HSETNX', batch_key(batch), 'ended', now)
  call('ZADD', EXPIRIES, 'NX', now + keep, batch)
end

local function end_damaged(batch, part, tenant)
  allow_when_full()
  local owner, queued, running = unpack(call('HMGET', batch_key(batch), 'tenant', 'queued', 'running'))
  tenant = owner or tenant or UNKNOWN_TENANT
  withdraw(batch, tenant)
  if part == 'counts' then
    recount_totals()
  else
    call('HINCRBY', TOTALS, 'queued', 0 - queued)
    call('HINCRBY', TOTALS, 'running', 0 - running)
  end
  if part ~= 'counts' or restore_counts(batch, tenant) then
    fail_runs(batch, part)
  else
    local listed = call('ZREM', tenant_key(tenant, 'batches'), batch) == 1
    forget(batch)
    if not listed then return end -- Release 1.0 has deleted it, without knowing of every queue.
    announce(batch)
  end
  call('LPUSH', DAMAGED, batch .. ' ' .. part)
end

-- Every operation calls this before it relies on a batch. Give the tenant if it is known.
local function intact(batch, tenant)
  local part = damaged_part(batch)
  if part then end_damaged(batch, part, tenant) end
  return not part
end

-- For when Redis has lost the turns themselves.
local function restore_turns(format)
  for _, batch in ipairs(call('ZRANGE', format_key(format, 'waiting'), 0, -1)) do
    if intact(batch) then join_turns(format, batch) end
  end
end
