-- The stored records and every change of state. docs/failures.md describes the keys.
-- This file goes before each of the others. ARGV[1] names the operation; the rest are its arguments.

local PREFIX = 'flowtrim:v1:'
local TOTALS = PREFIX .. 'totals'
local TURNS = PREFIX .. 'turns'
local WAITING = PREFIX .. 'waiting'
local LEASES = PREFIX .. 'leases'
local SLOTS = PREFIX .. 'slots'
local WORKERS = PREFIX .. 'workers'
local EXPIRIES = PREFIX .. 'expiries'
local TICKETS = PREFIX .. 'tickets'
local CHANGED = PREFIX .. 'changed'
local BATCH_PARTS = {'runs', 'labels', 'requests', 'progress', 'answers', 'queue', 'changes'}
local MAX_CRASHES = 3

local call = redis.call
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local operations = {}

local function batch_key(batch, part)
  return PREFIX .. 'batch:' .. batch .. (part and ':' .. part or '')
end

local function tenant_key(tenant, part)
  return PREFIX .. part .. ':' .. tenant
end

-- A full Redis refuses a script only at its first write, and never for a DEL. Work that has been
-- accepted must go on, and it frees the requests as it does.
local function allow_when_full()
  call('DEL', PREFIX .. 'nothing')
end

-- A run that nothing has happened to has no record yet.
local function load_run(batch, index)
  local stored = call('HGET', batch_key(batch, 'runs'), index)
  local record = stored and cjson.decode(stored) or {state = 'queued', attempts = 0, crashes = 0}
  return {batch = batch, index = index, id = batch .. '-' .. index, record = record}
end

local function load_run_by_id(id)
  return load_run(string.match(id, '^(%x+)-(%d+)$'))
end

local announced = {}

local function save(run)
  local version = call('HINCRBY', batch_key(run.batch), 'version', 1)
  call('HSET', batch_key(run.batch, 'runs'), run.index, cjson.encode(run.record))
  call('ZADD', batch_key(run.batch, 'changes'), version, run.index)
  if not announced[run.batch] then
    announced[run.batch] = true
    call('PUBLISH', CHANGED, run.batch)
  end
end

local function next_turn()
  return call('HINCRBY', TOTALS, 'turn', 1)
end

local function join_turns(batch)
  local tenant, submitted = unpack(call('HMGET', batch_key(batch), 'tenant', 'submitted'))
  local turn = next_turn()
  call('ZADD', tenant_key(tenant, 'turns'), 'NX', turn, batch)
  call('ZADD', TURNS, 'NX', turn, tenant)
  call('ZADD', WAITING, submitted, batch)
end

local function leave_queue(run)
  call('ZREM', batch_key(run.batch, 'queue'), run.index)
  if call('EXISTS', batch_key(run.batch, 'queue')) == 1 then return end
  local tenant = call('HGET', batch_key(run.batch), 'tenant')
  call('ZREM', WAITING, run.batch)
  call('ZREM', tenant_key(tenant, 'turns'), run.batch)
  if call('EXISTS', tenant_key(tenant, 'turns')) == 0 then call('ZREM', TURNS, tenant) end
end

local function end_batch_if_done(batch)
  local queued, running, keep = unpack(call('HMGET', batch_key(batch), 'queued', 'running', 'keep'))
  if queued + running == 0 then
    call('HSET', batch_key(batch), 'ended', now)
    call('ZADD', EXPIRIES, now + keep, batch)
  end
end

-- The only place where a run's state changes.
local function move(run, state)
  local record = run.record
  if record.state == 'queued' then
    leave_queue(run)
  else
    call('ZREM', LEASES, run.id)
    call('HDEL', SLOTS, record.slot)
    record.slot = nil
  end
  for _, counts in ipairs({batch_key(run.batch), TOTALS}) do
    call('HINCRBY', counts, record.state, -1)
    call('HINCRBY', counts, state, 1)
  end
  record.state = state
  if state == 'queued' then
    call('ZADD', batch_key(run.batch, 'queue'), run.index, run.index)
    join_turns(run.batch)
  elseif state ~= 'running' then
    record.ended = now
    call('HDEL', batch_key(run.batch, 'requests'), run.index)
    end_batch_if_done(run.batch)
  end
  save(run)
end

local function record_crash(run, reason)
  local record = run.record
  if record.cancel then return move(run, 'cancelled') end
  record.crashes = record.crashes + 1
  call('HINCRBY', TOTALS, 'crashes', 1)
  if record.crashes < MAX_CRASHES then return move(run, 'queued') end
  record.error = 'gave up after ' .. MAX_CRASHES .. ' crashes; the last time, ' .. reason
  move(run, 'failed')
end

-- While runs wait, so does one ticket: a Celery message (protocol 2, in kombu's envelope) that
-- wakes a free slot. Sent from here, it is written in the same step as the runs that need it.
local function offer_ticket()
  if call('EXISTS', TURNS) == 0 or call('LLEN', TICKETS) > 0 then return end
  local id = 'ticket-' .. now .. '-' .. next_turn()
  call('LPUSH', TICKETS, cjson.encode({
    body = '[[], {}, null]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = {lang = 'py', task = 'flowtrim.take_runs', id = id},
    properties = {delivery_tag = id, delivery_info = {exchange = '', routing_key = TICKETS}},
  }))
end

local function forget(batch)
  local tenant, request_id = unpack(call('HMGET', batch_key(batch), 'tenant', 'request_id'))
  call('ZREM', EXPIRIES, batch)
  call('ZREM', tenant_key(tenant, 'batches'), batch)
  call('HDEL', tenant_key(tenant, 'request_ids'), request_id)
  call('UNLINK', batch_key(batch))
  for _, part in ipairs(BATCH_PARTS) do call('UNLINK', batch_key(batch, part)) end
end
