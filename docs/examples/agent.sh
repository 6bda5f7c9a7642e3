#!/bin/sh
# A poll agent for Molecule, on curl and jq. See ../remote-agents.md.

: "${MOLECULE_URL:?}" "${WORKSPACE_ID:?}" "${MOLECULE_WORKSPACE_TOKEN:?}" "${WAIT_SECONDS:=10}"
own=/workspaces/$WORKSPACE_ID
home=${AGENT_DIR:-agent-$WORKSPACE_ID}
uploads=$home/.molecule/chat-uploads
body=$home/response

# Your agent goes here. The task is in $home/task, and the secrets are in $secrets, both as JSON.
answer() {
  printf %s "$secrets" | jq -j '(.GREETING // "You said") + ": "'
  jq -r .message "$home/task"
  jq -r '.request.params.message.parts[].file | objects
    | "\(.uri // "" | split("/") | last // "" | gsub("[^0-9a-f]"; ""))/\(.name // "file")"' "$home/task" |
    while IFS=/ read -r file_id name; do
      set -- "$uploads/$file_id"-*
      if [ -f "$1" ]; then size="$(($(wc -c <"$1"))) bytes"; else size=missing; fi
      printf '%s: %s\n' "$name" "$size"
    done
}

# call PATH [curl options]: leaves the answer in $body and its code in $status, and fails unless that is 200.
call() {
  path=$1
  shift
  # On standard input the token stays out of the process list.
  status=$(printf 'Authorization: Bearer %s' "$MOLECULE_WORKSPACE_TOKEN" |
    curl -sS -m $((WAIT_SECONDS + 60)) -o "$body" -w '%{http_code}' -H @- -H 'Content-Type: application/json' \
      "$@" "${MOLECULE_URL%/}$path") || status=000
  [ "$status" = 200 ]
}

new_rows() {
  feed="$own/activity?type=a2a_receive&limit=500"
  if [ -f "$home/cursor" ]; then
    call "$feed&since_id=$(cat "$home/cursor")" && cat "$body" && return
    [ "$status" = 410 ] || return
  fi
  # Without a cursor, or with one that has expired, the rows come newest first.
  call "$feed" && jq reverse "$body"
}

collect_files() {
  while :; do
    new_rows >"$home/rows" || return
    last=$(jq -r '.[-1].id // empty' "$home/rows")
    [ -n "$last" ] || return 0
    jq -r '.[] | select(.method == "chat_upload_receive").request_body | "\(.file_id) \(.name)"' "$home/rows" |
      while read -r file_id name; do
        if call "$own/pending-uploads/$file_id/content"; then
          mv "$body" "$uploads/$(printf %s "$file_id" | tr -d -)-${name##*/}" || exit
          call "$own/pending-uploads/$file_id/ack" -d '{}' || exit
        else
          [ "$status" = 404 ] || exit
        fi
      done || return
    printf %s "$last" >"$home/draft" && mv "$home/draft" "$home/cursor" || return
  done
}

reply() {
  call "$own/secrets/values" || return
  secrets=$(cat "$body")
  # A task without a reply would come back for ever.
  if text=$(answer); then outcome='{text: .}'; else outcome='{error: "the agent failed"}' text=; fi
  printf %s "$text" | jq -Rs "$outcome" >"$home/reply"
  call "/tasks/$(jq -r .id "$home/task")/reply" --data-binary "@$home/reply"
}

stop() {
  echo "Stopping: the workspace is $1."
  exit 0
}

turn() {
  call "$own/state"
  case $status in
    200) [ "$(jq .paused "$body")" = false ] || stop paused ;;
    404) stop deleted ;;
    401) echo "The server refused the token." >&2 && exit 1 ;;
    *) return 1 ;;
  esac
  if [ -z "$registered" ]; then
    card='{id: env.WORKSPACE_ID, delivery_mode: "poll", agent_card: {name: "Shell agent"}}'
    call /registry/register -d "$(jq -n "$card")" || return
    registered=yes
  fi
  call /registry/heartbeat -d "$(jq -n '{workspace_id: env.WORKSPACE_ID}')" || return
  call "$own/inbox?wait=$WAIT_SECONDS" || return
  jq '.tasks[0] // empty' "$body" >"$home/task"
  # After the task, since a file is uploaded before the message that cites it.
  collect_files || return
  [ ! -s "$home/task" ] || reply
}

umask 077
mkdir -p "$uploads" || exit
registered=
while :; do
  turn || { echo "Trying again: $path answered $status" >&2 && sleep 1; }
done
