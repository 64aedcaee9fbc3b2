-- What a worker does with a run. Each operation is safe to repeat when its reply was lost.

allow_when_full()

-- The fence: only the latest attempt of a running run may write. A replica that takes over may give
-- out an attempt's number again, so the slot must match too.
local function held(id, attempt, slot)
  if not intact(batch_of(id)) then return nil end
  local run = load_run_by_id(id)
  local record = run.record
  return record.state == 'running' and record.attempts == tonumber(attempt) and record.slot == slot and run
end

local function run_of(slot)
  local id = call('HGET', SLOTS, slot)
  if not id or not intact(batch_of(id)) then return nil end
  return load_run_by_id(id)
end

local function keep_answer(run, progress, answer)
  if answer == '' then return end
  call('HSET', batch_key(run.batch, 'progress'), run.index, progress)
  call('HSET', batch_key(run.batch, 'answers'), run.index, answer)
end

-- The first of those waiting in any format, with that format. It then goes to the back in all.
local function take_turn(turns)
  local first, its_format, earliest = nil, nil, math.huge
  for format = NEWEST_FORMAT, 1, -1 do
    local name, turn = unpack(call('ZRANGE', format_key(format, turns), 0, 0, 'WITHSCORES'))
    if name and tonumber(turn) < earliest then
      first, its_format, earliest = name, format, tonumber(turn)
    end
  end
  if not first then return nil end
  local turn = next_turn()
  for format = 1, NEWEST_FORMAT do call('ZADD', format_key(format, turns), 'XX', turn, first) end
  return first, its_format
end

local function first_in_queue(format, tenant, batch)
  local index = intact(batch, tenant) and call('ZRANGE', queue_key(format, batch), 0, 0)[1]
  if not index then return leave_turns(format, tenant, batch) end
  local run = load_run(batch, index)
  if run.format == format and run.record.state == 'queued' then return run end
  if run.format ~= format then return end_damaged(batch, 'runs', tenant) end
  -- Release 1.0 has cancelled it, without knowing of this queue.
  leave_queue(format, tenant, run)
  call('ZREM', LEASES, run.id)
end

local function next_waiting_run()
  for tenant, tenants_format in function() return take_turn('turns') end do
    local batch, format = take_turn('turns:' .. tenant)
    if batch then
      local run = first_in_queue(format, tenant, batch)
      if run then return run end
    else
      call('ZREM', format_key(tenants_format, 'turns'), tenant)
      restore_turns(tenants_format)
    end
  end
end

local function start_next_run(slot, lease)
  local run = next_waiting_run()
  if not run then return nil end
  run.record.attempts = run.record.attempts + 1
  run.record.started = run.record.started or now
  run.record.slot = slot
  run.record.lease = tonumber(lease)
  call('HSET', SLOTS, slot, run.id)
  move(run, 'running')
  return run
end

function operations.claim(slot, lease)
  local run = run_of(slot) or start_next_run(slot, lease)
  if not run then return false end
  if not run.record.cancel then call('ZADD', format_key(run.format, 'leases'), now + lease, run.id) end
  offer_tickets()
  return {
    run.id,
    run.record.attempts,
    call('HGET', batch_key(run.batch, 'requests'), run.index),
    call('HGET', batch_key(run.batch, 'answers'), run.index) or '',
    run.record.spent or 0,
  }
end

-- Writes only when there is an answer to keep or a third of the lease has gone, as writes cost a sync.
-- `spent` is the solving time of all attempts so far.
function operations.renew(id, attempt, slot, spent, lease, progress, answer)
  local run = held(id, attempt, slot)
  if not run then return 'lost' end
  run.record.spent = tonumber(spent)
  if answer ~= '' then
    keep_answer(run, progress, answer)
    save(run)
  end
  if run.record.cancel then return 'cancelled' end
  local leases = format_key(run.format, 'leases')
  local left = (call('ZSCORE', leases, id) or 0) - now
  -- More than a lease is left only if the clock has stepped back.
  if left < lease * 2 / 3 or left > tonumber(lease) then
    call('ZADD', leases, now + lease, id)
    write_record(run)
  end
  return 'held'
end

-- The state is 'succeeded', 'failed', or 'queued' for a run that was stopped early.
function operations.release(id, attempt, slot, spent, state, reason, progress, answer)
  local run = held(id, attempt, slot)
  if not run then return 'lost' end
  run.record.spent = tonumber(spent)
  keep_answer(run, progress, answer)
  if state == 'queued' and run.record.cancel then state = 'cancelled' end
  if state == 'failed' then run.record.error = reason end
  move(run, state)
  offer_tickets()
  return state
end

-- The mark names its attempt, so that it lapses by itself however that attempt ends.
function operations.report_compiling(id, attempt, slot, compiling)
  local run = held(id, attempt, slot)
  if not run then return end
  run.record.compiling = compiling == '1' and run.record.attempts or nil
  save(run)
end

function operations.report_death(slot, reason)
  local run = run_of(slot)
  if not run then return false end
  record_crash(run, reason)
  offer_tickets()
  return run.id
end

-- Each slot whose name starts so, with its run, the attempt, and when the run first started.
function operations.holdings(prefix)
  local slots, found = call('HGETALL', SLOTS), {}
  for place = 1, #slots, 2 do
    local run = string.sub(slots[place], 1, #prefix) == prefix and run_of(slots[place])
    if run then found[#found + 1] = {slots[place], run.id, run.record.attempts, run.record.started} end
  end
  return found
end

function operations.heartbeat(worker, lifetime)
  call('ZADD', WORKERS, now + lifetime, worker)
end

function operations.live_workers()
  return call('ZRANGEBYSCORE', WORKERS, '(' .. now, '+inf')
end
