#!/usr/bin/env bash
# Makes fresh passwords, and a first tenant `lab`, for the Compose file or the trial on Kubernetes.
#
#   deploy/secrets.sh [FOLDER]       by default deploy/private; it needs sigdb on the PATH
set -euo pipefail
folder=${1:-$(dirname "$0")/private}
# Only this account can enter the folder. Its files are open to the containers' own users.
mkdir -m 700 "$folder"
cd "$folder"
umask 022

password() { od -An -N24 -tx1 /dev/urandom | tr -d ' \n'; }
amqp=$(password) redis=$(password)

echo "amqp://sigdb:$amqp@rabbitmq:5672/%2f" >amqp_url
printf 'default_user = sigdb\ndefault_pass = %s\n' "$amqp" >rabbitmq.conf

echo "redis://sigdb:$redis@redis:6379" >redis_url
# Nobody can be the default user, but Redis replays its append-only file with that user's rights.
cat >redis.acl <<END
user default off resetpass ~* +@all
user sigdb on >$redis ~sigdb:* resetchannels -@all +get +set +del +exists +eval +ping +info +wait +config|get
END

# With this prefix, sigdb hides it wherever it slips into a message.
echo "sigdb_$(password)" >decrypt_token
password >grafana_password
mkdir tenants
sigdb tenant add lab --database demo --tenants tenants/tenants.toml >token
sigdb keygen -o key
chmod 644 key
# Intake writes there, as another user.
chmod -R a+rwX tenants
