-- What a worker does with a run. Each operation is safe to repeat when its reply was lost.

-- The fence: only the latest attempt of a running run may write.
local function held(id, attempt)
  local run = load_run_by_id(id)
  return run.record.state == 'running' and run.record.attempts == tonumber(attempt) and run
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
  allow_when_full()
  local turn = next_turn()
  for format = 1, NEWEST_FORMAT do call('ZADD', format_key(format, turns), 'XX', turn, first) end
  return first, its_format
end

local function next_waiting_run()
  for tenant in function() return take_turn('turns') end do
    local batch, format = take_turn('turns:' .. tenant)
    local run = load_run(batch, call('ZRANGE', queue_key(format, batch), 0, 0)[1])
    if run.format == format and run.record.state == 'queued' then return run end
    -- Release 1.0 has cancelled it, and perhaps deleted it, without knowing of this queue.
    leave_queue(format, tenant, run)
    call('ZREM', LEASES, run.id)
  end
end

local function start_next_run(slot)
  local run = next_waiting_run()
  if not run then return nil end
  run.record.attempts = run.record.attempts + 1
  run.record.started = run.record.started or now
  run.record.slot = slot
  call('HSET', SLOTS, slot, run.id)
  move(run, 'running')
  return run
end

function operations.claim(slot, lease)
  local already = call('HGET', SLOTS, slot)
  local run = already and load_run_by_id(already) or start_next_run(slot)
  if not run then return false end
  allow_when_full()
  if not run.record.cancel then call('ZADD', format_key(run.format, 'leases'), now + lease, run.id) end
  offer_tickets()
  return {
    run.id,
    run.record.attempts,
    call('HGET', batch_key(run.batch, 'requests'), run.index),
    call('HGET', batch_key(run.batch, 'answers'), run.index) or '',
  }
end

-- Writes only when there is an answer to keep or a third of the lease has gone, as writes cost a sync.
function operations.renew(id, attempt, lease, progress, answer)
  local run = held(id, attempt)
  if not run then return 'lost' end
  allow_when_full()
  if answer ~= '' then
    keep_answer(run, progress, answer)
    save(run)
  end
  if run.record.cancel then return 'cancelled' end
  local leases = format_key(run.format, 'leases')
  if call('ZSCORE', leases, id) - now < lease * 2 / 3 then call('ZADD', leases, now + lease, id) end
  return 'held'
end

-- The state is 'succeeded', 'failed', or 'queued' for a run that was stopped early.
function operations.release(id, attempt, state, reason, progress, answer)
  local run = held(id, attempt)
  if not run then return 'lost' end
  allow_when_full()
  keep_answer(run, progress, answer)
  if state == 'queued' and run.record.cancel then state = 'cancelled' end
  if state == 'failed' then run.record.error = reason end
  move(run, state)
  offer_tickets()
  return state
end

function operations.report_death(slot, reason)
  local id = call('HGET', SLOTS, slot)
  if not id then return false end
  allow_when_full()
  record_crash(load_run_by_id(id), reason)
  offer_tickets()
  return id
end

function operations.heartbeat(worker, lifetime)
  allow_when_full()
  call('ZADD', WORKERS, now + lifetime, worker)
end
