# A base image for agents that need Python, git and Node.js. See containers.md.
#   docker build -t my-agent - < docs/agent.Dockerfile
#   MOLECULE_AGENT_IMAGE=my-agent molecule serve
FROM node:22-bookworm-slim

RUN apt-get update \
 && apt-get install -y --no-install-recommends \
      ca-certificates curl git jq less procps python-is-python3 python3 python3-venv ripgrep unzip \
 && rm -rf /var/lib/apt/lists/*

# Agents run as uid 1000, which this image knows as `node`, and cannot install for the whole system.
# So add coding agents here, such as: RUN npm install -g @agentclientprotocol/claude-agent-acp
USER node
