-- The stored records and every change of state. docs/failures.md says why no run is lost.
-- This file and damage.lua go before each of the others. ARGV[1] names the operation; the rest are
-- its arguments.
--
-- All formats share the records, but each has its own queues, turns, leases and tickets, so an
-- earlier release never takes or requeues a run of a later format. NEWEST_FORMAT is set above.
--
-- Every key starts with PREFIX. A release that changes the meaning of a key must use a new number.
-- Times are milliseconds since 1970. A batch's id is 16 hexadecimal digits, and a run's id adds `-`
-- and its index in the batch. tests/release/format_*/stored_*.json are samples.
--
--   batch:ID            hash: tenant, request_id, digest of the runs, submitted, ended, keep (the
--                       retention), size, version, and a count for each state
--   batch:ID:runs       hash by index, of JSON: state, attempts, crashes, slot, started, ended,
--                       cancel, error, the time `spent` solving and the length of its `lease`.
--                       Absent for a run that has only waited
--   batch:ID:labels     hash by index: the caller's label
--   batch:ID:requests   hash by index: a RunRequest. It is dropped if the run ends without an
--                       answer; release 1.0 always drops it
--   batch:ID:answers    hash by index: a Run with only the best answer and its progress
--   batch:ID:progress   hash by index: that Progress alone, for listings
--   batch:ID:queue      sorted set: the indexes of waiting runs
--   batch:ID:changes    sorted set: each index by the version of its last change. A resume token
--                       is a version
--   batches:TENANT      sorted set: batches by submit time
--   request_ids:TENANT  hash: the batch of each request id, for as long as the batch is kept
--   turns, turns:TENANT sorted sets: the tenants, and each one's batches, with waiting runs, by turn
--   waiting             sorted set: those batches by submit time
--   leases              sorted set: running runs by the end of their lease
--   slots               hash: the run that each slot holds
--   workers             sorted set: workers by the time until which they count as live
--   expiries            sorted set: ended batches by the time to forget them
--   totals              hash: runs in each state, crashes, and the turn counter
--   damaged             list: batches that have lost a key, until upkeep has logged them
--   tickets             list: Celery's queue
--
-- A batch's id is published on the channel `changed` whenever it changes, and each service holds one
-- subscription for all its watchers. `confirm` carries empty messages, for which replicas are awaited.
--
-- A run of a later format N differs in three ways:
--   - Its JSON in batch:ID:runs is there from the start, and has `format`.
--   - Its queue, turns, waiting, leases and tickets start with flowtrim:vN:.
--   - Until it ends it is also in format 1's leases, with a lease that never lapses. So any release
--     finds it to cancel its batch, and none requeues it from there.
-- To add a format, add a line to _NEEDS_FORMAT in flowtrim_api/formats.py. The queues and the
-- scripts follow from the highest number.

local PREFIX = 'flowtrim:v1:'
local TOTALS = PREFIX .. 'totals'
local LEASES = PREFIX .. 'leases'
local SLOTS = PREFIX .. 'slots'
local WORKERS = PREFIX .. 'workers'
local EXPIRIES = PREFIX .. 'expiries'
local DAMAGED = PREFIX .. 'damaged'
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

local function format_key(format, name)
  return 'flowtrim:v' .. format .. ':' .. name
end

local function queue_key(format, batch)
  return format_key(format, 'batch:' .. batch .. ':queue')
end

-- A full Redis refuses a script only at its first write, and never for a DEL. Work that has been
-- accepted must go on, and it frees the requests as it does.
local function allow_when_full()
  call('DEL', PREFIX .. 'nothing')
end

-- A replica refuses the same DEL. What it holds may be out of date.
local require_primary = allow_when_full

local function batch_of(run_id)
  return string.match(run_id, '^%x+')
end

-- A run of format 1 that nothing has happened to has no record yet.
local function load_run(batch, index)
  local stored = call('HGET', batch_key(batch, 'runs'), index)
  local record = stored and cjson.decode(stored) or {state = 'queued', attempts = 0, crashes = 0}
  local id = batch .. '-' .. index
  return {batch = batch, index = index, id = id, format = record.format or 1, record = record}
end

local function load_run_by_id(id)
  return load_run(string.match(id, '^(%x+)-(%d+)$'))
end

local announced = {}

-- A user who may not publish must not leave a change half made.
local function announce(batch)
  if not announced[batch] then redis.pcall('PUBLISH', CHANGED, batch) end
  announced[batch] = true
end

local function write_record(run)
  call('HSET', batch_key(run.batch, 'runs'), run.index, cjson.encode(run.record))
end

local function save(run)
  local version = call('HINCRBY', batch_key(run.batch), 'version', 1)
  write_record(run)
  call('ZADD', batch_key(run.batch, 'changes'), version, run.index)
  announce(run.batch)
end

local function next_turn()
  return call('HINCRBY', TOTALS, 'turn', 1)
end

local function join_turns(format, batch)
  local tenant, submitted = unpack(call('HMGET', batch_key(batch), 'tenant', 'submitted'))
  local turn = next_turn()
  call('ZADD', format_key(format, 'turns:' .. tenant), 'NX', turn, batch)
  call('ZADD', format_key(format, 'turns'), 'NX', turn, tenant)
  call('ZADD', format_key(format, 'waiting'), submitted, batch)
end

local function leave_turns(format, tenant, batch)
  local batches = format_key(format, 'turns:' .. tenant)
  call('ZREM', format_key(format, 'waiting'), batch)
  call('ZREM', batches, batch)
  if call('EXISTS', batches) == 0 then call('ZREM', format_key(format, 'turns'), tenant) end
end

local function leave_queue(format, tenant, run)
  local queue = queue_key(format, run.batch)
  call('ZREM', queue, run.index)
  if call('EXISTS', queue) == 0 then leave_turns(format, tenant, run.batch) end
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
    leave_queue(run.format, call('HGET', batch_key(run.batch), 'tenant'), run)
  else
    call('ZREM', format_key(run.format, 'leases'), run.id)
    call('HDEL', SLOTS, record.slot)
    record.slot = nil
  end
  for _, counts in ipairs({batch_key(run.batch), TOTALS}) do
    call('HINCRBY', counts, record.state, -1)
    call('HINCRBY', counts, state, 1)
  end
  record.state = state
  if state == 'queued' then
    call('ZADD', queue_key(run.format, run.batch), run.index, run.index)
    join_turns(run.format, run.batch)
  elseif state ~= 'running' then
    record.ended = now
    call('ZREM', LEASES, run.id)
    -- An answer's reports need its instance. Each answer has its figures in 'progress'.
    if not call('HGET', batch_key(run.batch, 'progress'), run.index) then
      call('HDEL', batch_key(run.batch, 'requests'), run.index)
    end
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

-- While runs of a format wait, so does one ticket: a Celery message (protocol 2, in kombu's envelope)
-- that wakes a free slot. Sent from here, it is written in the same step as the runs that need it.
local function offer_tickets()
  for format = 1, NEWEST_FORMAT do
    local tickets = format_key(format, 'tickets')
    if call('EXISTS', format_key(format, 'turns')) == 1 and call('LLEN', tickets) == 0 then
      local id = 'ticket-' .. now .. '-' .. next_turn()
      call('LPUSH', tickets, cjson.encode({
        body = '[[], {}, null]',
        ['content-type'] = 'application/json',
        ['content-encoding'] = 'utf-8',
        headers = {lang = 'py', task = 'flowtrim.take_runs', id = id},
        properties = {delivery_tag = id, delivery_info = {exchange = '', routing_key = tickets}},
      }))
    end
  end
end

local function forget(batch)
  local tenant, request_id = unpack(call('HMGET', batch_key(batch), 'tenant', 'request_id'))
  call('ZREM', EXPIRIES, batch)
  if tenant then
    call('ZREM', tenant_key(tenant, 'batches'), batch)
    call('HDEL', tenant_key(tenant, 'request_ids'), request_id)
  end
  call('UNLINK', batch_key(batch))
  for _, part in ipairs(BATCH_PARTS) do call('UNLINK', batch_key(batch, part)) end
end
