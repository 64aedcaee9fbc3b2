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

-- The first of those waiting, which then goes to the back.
local function take_turn(turns)
  local first = call('ZRANGE', turns, 0, 0)[1]
  call('ZADD', turns, next_turn(), first)
  return first
end

local function start_next_run(slot)
  local batch = take_turn(tenant_key(take_turn(TURNS), 'turns'))
  local run = load_run(batch, call('ZRANGE', batch_key(batch, 'queue'), 0, 0)[1])
  run.record.attempts = run.record.attempts + 1
  run.record.started = run.record.started or now
  run.record.slot = slot
  call('HSET', SLOTS, slot, run.id)
  move(run, 'running')
  return run
end

function operations.claim(slot, lease)
  local already = call('HGET', SLOTS, slot)
  if not already and call('EXISTS', TURNS) == 0 then return false end
  allow_when_full()
  local run = already and load_run_by_id(already) or start_next_run(slot)
  if not run.record.cancel then call('ZADD', LEASES, now + lease, run.id) end
  offer_ticket()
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
  if call('ZSCORE', LEASES, id) - now < lease * 2 / 3 then call('ZADD', LEASES, now + lease, id) end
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
  offer_ticket()
  return state
end

function operations.report_death(slot, reason)
  local id = call('HGET', SLOTS, slot)
  if not id then return false end
  allow_when_full()
  record_crash(load_run_by_id(id), reason)
  offer_ticket()
  return id
end

function operations.heartbeat(worker, lifetime)
  allow_when_full()
  call('ZADD', WORKERS, now + lifetime, worker)
end
