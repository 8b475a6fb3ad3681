#!/bin/bash
# The testbed works on this kernel. Rates are judged on lab.
source "$(dirname "$0")/experiments.sh"

# carries SCENARIO CC [OPTION...]: every link with a queue carries data, and every figure has a value.
carries() {
	run "$1" --cc "$2" --repeat 1 --set duration=2s --set warmup=1s "${@:3}"
	result 'all(.mean >= 0)'
	jq -e '.runs[0].measures | [to_entries[] | select(.key | endswith(".utilisation")).value] | length > 1 and min > 0' \
		"$OUT/results.json"
}

check "the dissertation's two paths" carries two-paths balia --scale 200 --set queue=ecn
long check "the Balia draft's scenario" carries khalili balia --case 5-and-5
long check "NMCC's disjoint paths" carries nmcc-disjoint nmcc:group=auto --case 1-competitor --scale 4
check "the kernel log is clean" log_is_clean
finish
