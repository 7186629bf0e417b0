// Bluesky's reference server and a directory, pointed at each other.
// Usage: node servers.cjs DATA_FOLDER DIRECTORY_PORT SERVER_PORT
const { randomBytes } = require('node:crypto')
const { networkInterfaces } = require('node:os')

if (Object.values(networkInterfaces()).flat().some((address) => !address.internal)) {
  throw new Error('These servers listen on every interface. Use `make test-bluesky`.')
}

const { PDS, envToCfg, envToSecrets } = require('@atproto/pds')
const { Database, PlcServer } = require('@did-plc/server')

async function start(folder, directoryPort, port) {
  await PlcServer.create({ db: Database.mock(), port: directoryPort }).start()
  const settings = {
    port,
    hostname: 'localhost',
    devMode: true,
    didPlcUrl: `http://localhost:${directoryPort}`,
    dataDirectory: folder,
    blobstoreDiskLocation: `${folder}/blobs`,
    serviceHandleDomains: ['.test'],
    inviteRequired: false,
    crawlers: [],
    adminPassword: 'admin',
    jwtSecret: randomBytes(16).toString('hex'),
    plcRotationKeyK256PrivateKeyHex: randomBytes(32).toString('hex'),
    rateLimitsEnabled: true,
    rateLimitBypassKey: 'planting',
  }
  await (await PDS.create(envToCfg(settings), envToSecrets(settings))).start()
  console.log('ready')
}

// It ends with the tests, however they end.
process.stdin.on('end', () => process.exit()).resume()
start(process.argv[2], Number(process.argv[3]), Number(process.argv[4]))
