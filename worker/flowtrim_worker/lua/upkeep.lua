-- Recovery, expiry and figures. Any number of processes may call these at any time.

local EXPIRED_AT_ONCE = 100

-- After the clock has stepped back, a dead worker's lease would last that much longer.
local function shorten_leases(leases, usual)
  for _, id in ipairs(call('ZRANGEBYSCORE', leases, '(' .. (now + usual), '(inf')) do
    local run = intact(batch_of(id)) and load_run_by_id(id)
    if run then call('ZADD', leases, 'XX', 'LT', now + (run.record.lease or usual), id) end
  end
end

-- Returns the ids of the runs that it took from their workers. `lease` is the caller's own setting.
function operations.reconcile(judge_leases, lease)
  allow_when_full()
  local taken = {}
  for format = 1, NEWEST_FORMAT do
    local leases = format_key(format, 'leases')
    shorten_leases(leases, tonumber(lease))
    for _, id in ipairs(call('ZRANGEBYSCORE', leases, '-inf', now)) do
      local run = intact(batch_of(id)) and load_run_by_id(id)
      if not run or run.record.state ~= 'running' then
        call('ZREM', leases, id) -- Release 1.0 may have ended it, without knowing of this lease.
      elseif run.record.cancel or judge_leases == '1' then
        record_crash(run, 'its worker died or stopped answering')
        taken[#taken + 1] = id
      end
    end
    if call('EXISTS', format_key(format, 'turns')) == 0 then restore_turns(format) end
  end
  for _, batch in ipairs(call('ZRANGEBYSCORE', EXPIRIES, '-inf', now, 'LIMIT', 0, EXPIRED_AT_ONCE)) do
    forget(batch)
  end
  call('ZREMRANGEBYSCORE', WORKERS, '-inf', now)
  for _, worker in ipairs(call('ZRANGEBYSCORE', WORKERS, '(' .. (now + lease), '+inf')) do
    call('ZADD', WORKERS, now + lease, worker) -- As for leases. A live one reports every second.
  end
  offer_tickets()
  return taken
end

-- Each batch that was found damaged since the last call, with the part that it had lost.
function operations.take_damaged()
  local found = call('LRANGE', DAMAGED, 0, -1)
  call('DEL', DAMAGED)
  return found
end

-- Changes nothing, as the key never exists, but is refused whenever a real write would be.
function operations.probe()
  call('SET', PREFIX .. 'nothing', '', 'XX')
end

function operations.stats()
  local oldest = now
  for format = 1, NEWEST_FORMAT do
    local submitted = call('ZRANGE', format_key(format, 'waiting'), 0, 0, 'WITHSCORES')[2]
    oldest = math.min(oldest, submitted or now)
  end
  return {call('HGETALL', TOTALS), now - oldest, call('ZCOUNT', WORKERS, '(' .. now, '+inf')}
end
