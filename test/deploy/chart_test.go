package deploy

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/internal/config"
	"subrelay/test/harness"
)

const everything = "--values=testdata/everything.yaml"

// containerSettings loads the plain settings of a container as the relay would.
func containerSettings(t *testing.T, container node) *config.Config {
	t.Helper()
	env := map[string]string{}
	for name, value := range container.at("env").column("value") {
		text, ok := value.(string)
		if !ok && value != nil {
			t.Errorf("%s is a %T, and Kubernetes takes only strings", name, value)
		}
		env[name] = text
	}
	expect(t, "the number of variables", len(container.at("env").items()), len(env))
	cfg := loadSettings(t, env)
	check(t, cfg.ResolveNetwork())
	return cfg
}

func TestChartLints(t *testing.T) {
	t.Parallel()
	run(t, helm(t, "lint", "--strict"))
	run(t, helm(t, "lint", "--strict", everything))
}

func TestChartDefaults(t *testing.T) {
	t.Parallel()
	manifests := render(t)
	expect(t, "the manifests", strings.Join(slices.Sorted(maps.Keys(manifests)), " "),
		"Deployment/main-subrelay PersistentVolumeClaim/main-subrelay Service/main-subrelay Service/main-subrelay-metrics")
	deployment := manifests["Deployment/main-subrelay"]
	pod := deployment.at("spec template")
	container := pod.at("spec containers 0")

	cfg := containerSettings(t, container)
	expect(t, "the host", cfg.Host, "0.0.0.0")
	expect(t, "the ports", fmt.Sprint(container.at("ports").column("containerPort")),
		fmt.Sprint(map[string]int{"websocket": cfg.SocketPort, "metrics": cfg.MetricsPort}))
	deployment.expect(t, map[string]any{"spec replicas": 1, "spec strategy": "map[type:Recreate]"})
	expect(t, "the volume's path", container.text("volumeMounts 0 mountPath"), cfg.DataDir)
	pod.expect(t, map[string]any{
		"spec volumes 0 persistentVolumeClaim claimName": "main-subrelay",

		"spec automountServiceAccountToken": false,
		"spec securityContext runAsNonRoot": true,
		"spec securityContext runAsUser":    find(t, `(?m)^USER (\d+)`, read(t, root, "deploy/Dockerfile")),
	})
	container.expect(t, map[string]any{
		"securityContext readOnlyRootFilesystem":   true,
		"securityContext allowPrivilegeEscalation": false,
		"securityContext capabilities drop":        "[ALL]",
		"resources requests cpu":                   "250m",
		"resources limits memory":                  "1Gi",
		"livenessProbe httpGet":                    "map[path:/health/liveness port:metrics]",
		"readinessProbe httpGet":                   "map[path:/health/readiness port:metrics]",
	})

	grace, _ := pod.at("spec terminationGracePeriodSeconds").value.(int)
	sleep, _ := container.at("lifecycle preStop sleep seconds").value.(int)
	expectTimeToDrain(t, time.Duration(grace-sleep)*time.Second)

	expect(t, "the Deployment's hold on its pods", deployment.at("spec selector matchLabels").selects(pod), true)
	for _, service := range []string{"Service/main-subrelay", "Service/main-subrelay-metrics"} {
		expect(t, service+"'s hold on the pods", manifests[service].at("spec selector").selects(pod), true)
	}

	relay := harness.Serve(t, harness.NewMirror(t))
	for _, probe := range []string{"livenessProbe", "readinessProbe"} {
		harness.Eventually(t, probe+" to pass", func() bool {
			status, _ := relay.Get(container.text(probe + " httpGet path"))
			return status == http.StatusOK
		})
	}
}

func TestChartWithEverything(t *testing.T) {
	t.Parallel()
	manifests := render(t, everything)
	deployment := manifests["Deployment/main-subrelay"]
	container := deployment.at("spec template spec containers 0")

	cfg := containerSettings(t, container)
	expect(t, "CHAIN_ID", cfg.ChainID, 296)
	expect(t, "WS_SUBSCRIPTION_LIMIT_GLOBAL", cfg.Subscriptions, 1_000_000)
	expect(t, "WS_VALIDATE_ADDRESSES", cfg.ValidateAddresses, false)
	expect(t, "RPC_HTTP_ENABLED", cfg.HTTP, true)
	expect(t, "SSE_ENABLED", cfg.SSE, true)
	expect(t, "GRAPHQL_ENABLED", cfg.GraphQL, true)
	expect(t, "TLS_KEY_FILE", cfg.TLSKeyFile, container.text("volumeMounts 0 mountPath")+"/tls.key")
	node{container.at("env").column("valueFrom secretKeyRef")}.expect(t, map[string]any{
		"MIRROR_NODE_URL":         "map[key:url name:mirror-node]",
		"MIRROR_NODE_AUTH_HEADER": "map[key:authorization name:mirror-node]",
	})
	container.expect(t, map[string]any{"image": "registry.example/subrelay:v1.2.3", "ports 2 containerPort": cfg.HTTPPort})
	deployment.expect(t, map[string]any{
		"spec replicas": nil, // the autoscaler's to set
		"spec template spec volumes 0 secret secretName": "relay-tls",
	})
	manifests["HorizontalPodAutoscaler/main-subrelay"].expect(t, map[string]any{
		"spec scaleTargetRef name": deployment.text("metadata name"),
		"spec minReplicas":         2,
	})

	clients, metrics := manifests["Service/main-subrelay"], manifests["Service/main-subrelay-metrics"]
	clients.expect(t, map[string]any{"spec type": "LoadBalancer", "spec externalTrafficPolicy": "Local"})
	metrics.expect(t, map[string]any{"spec type": "ClusterIP"})
	expect(t, "the exposed ports", fmt.Sprint(clients.at("spec ports").column("targetPort")), "map[http:http websocket:websocket]")

	manifests["Ingress/main-subrelay"].expect(t, map[string]any{
		"metadata annotations nginx.ingress.kubernetes.io/proxy-read-timeout": 3600,
		"metadata annotations nginx.ingress.kubernetes.io/proxy-send-timeout": 90,
		"metadata annotations nginx.ingress.kubernetes.io/backend-protocol":   "HTTPS",
		"metadata annotations nginx.ingress.kubernetes.io/proxy-buffering":    "off",
		"metadata annotations nginx.ingress.kubernetes.io/enable-access-log":  "false",
		"metadata annotations haproxy.org/timeout-server":                     "3600s",

		"spec tls 0 hosts":  "[rpc.example ws.example]",
		"spec rules 0 host": "rpc.example",
		"spec rules 1 host": "ws.example",

		"spec rules 0 http paths 0 backend service": "map[name:main-subrelay port:map[name:http]]",
		"spec rules 1 http paths 0 backend service": "map[name:main-subrelay port:map[name:websocket]]",
	})

	monitor := manifests["ServiceMonitor/main-subrelay"].at("spec")
	expect(t, "scraping the metrics Service", monitor.at("selector matchLabels").selects(metrics), true)
	expect(t, "scraping the clients' Service", monitor.at("selector matchLabels").selects(clients), false)
	expect(t, "the scraped port", monitor.text("endpoints 0 port"), metrics.text("spec ports 0 name"))
	expect(t, "the job", metrics.text("metadata labels "+monitor.text("jobLabel")),
		find(t, `up\{job="(\w+)"\}`, read(t, root, "deploy/prometheus/alerts.yml")))
}

func TestChartWithItsOwnRedis(t *testing.T) {
	t.Parallel()
	manifests := render(t, everything)
	relays := manifests["Deployment/main-subrelay"].at("spec template")
	cfg := containerSettings(t, relays.at("spec containers 0"))
	name := find(t, `^redis://(.+):6379$`, cfg.RedisURL)
	redis, policy := manifests["StatefulSet/"+name].at("spec template"), manifests["NetworkPolicy/"+name].at("spec")

	expect(t, "its Service's hold on Redis", manifests["Service/"+name].at("spec selector").selects(redis), true)
	expect(t, "the clients' Service's hold on Redis", manifests["Service/main-subrelay"].at("spec selector").selects(redis), false)
	expect(t, "the policy's hold on Redis", policy.at("podSelector matchLabels").selects(redis), true)
	expect(t, "the relays being let in", policy.at("ingress 0 from 0 podSelector matchLabels").selects(relays), true)
	var command []string
	for _, arg := range redis.at("spec containers 0 args").items() {
		command = append(command, arg.text(""))
	}
	expectDurable(t, command)
}

func TestChartWithSeveralRelaysHasNoVolume(t *testing.T) {
	t.Parallel()
	for _, values := range []string{
		"redis.enabled=true",
		"settings.REDIS_URL=redis://redis",
		"secretSettings.REDIS_URL.name=redis,secretSettings.REDIS_URL.key=url",
		"persistence.enabled=false",
	} {
		manifests := render(t, "--set", "replicas=3,"+values)
		expect(t, values+": the claim", manifests["PersistentVolumeClaim/main-subrelay"].value, nil)
		manifests["Deployment/main-subrelay"].expect(t, map[string]any{
			"spec replicas": 3, "spec strategy type": "RollingUpdate", "spec template spec volumes": nil,
		})
	}
}

func TestChartResourceTypes(t *testing.T) {
	t.Parallel()
	manifests := render(t, everything)
	pod := manifests["Deployment/main-subrelay"].at("spec template spec")
	container := pod.at("containers 0")
	folder, name := path.Split(containerSettings(t, container).ResourcesFile)
	expect(t, "the file's folder", fmt.Sprint(container.at("volumeMounts").column("mountPath")["config"], "/"), folder)

	file := filepath.Join(t.TempDir(), name)
	configMap := manifests[fmt.Sprint("ConfigMap/", pod.at("volumes").column("configMap name")["config"])]
	check(t, os.WriteFile(file, []byte(configMap.text("data "+name)), 0o600))
	relay := harness.Serve(t, harness.NewMirror(t), "RESOURCES_FILE="+file)
	relay.Dial(t).Subscribe("resource", map[string]any{"resourceType": "invoice"})
}

func TestChartRefusesMistakes(t *testing.T) {
	t.Parallel()
	for values, words := range map[string]string{
		"settings.MIRROR_NODE_AUTH_HEADER=token":                 "secretSettings",
		"settings.WEB_SOCKET_PORT=80":                            "the chart sets WEB_SOCKET_PORT",
		"secretSettings.MIRROR_NODE_URL.name=mirror":             "needs a key",
		"settings.ADMIN_TOKEN=token":                             "secretSettings",
		"replicas=2":                                             "several relays need Redis",
		"autoscaling.enabled=true":                               "several relays need Redis",
		"redis.enabled=true,settings.REDIS_URL=redis://other":    "the chart sets REDIS_URL",
		"ingress.enabled=true":                                   "ingress.host is required",
		"ingress.enabled=true,ingress.host=a,ingress.httpHost=b": "needs http.enabled",
	} {
		out, err := helm(t, "template", "main", "--set", values).CombinedOutput()
		if err == nil || !strings.Contains(string(out), words) {
			t.Errorf("%s: %v, want a refusal with %q:\n%s", values, err, words, out)
		}
	}
}
